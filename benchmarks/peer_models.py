"""Two published systems written by hand for SciPy, JAX and pySODM, as each one's documentation advises."""

from itertools import pairwise

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
from pySODM.models.base import ODE
from scipy.integrate import odeint, solve_ivp
from scipy.interpolate import PchipInterpolator

jax.config.update("jax_enable_x64", True)


def key_dates_rates(y, beta, alpha, psi):
    """System 1 of Acuña-Zegarra et al. (2022); the last two are cumulative deaths and cases."""
    S, V, E, A, Y, T, R = y[0], y[1], y[2], y[3], y[4], y[5], y[6]
    chi, N = 3.629e-5, S + V + E + A + Y + R
    force, report, recover = beta * (Y + 0.45 * A) / N, 0.06 / 3 * Y, 0.94 * 0.071 * Y
    return [
        0.006 * (R + V) + chi * (N + T) - (force + chi + psi) * S,
        psi * S - (0.3 * force + 0.006 + chi) * V,
        force * (S + 0.3 * V) - (0.196 + chi) * E,
        0.35 * 0.196 * E - (0.143 + chi) * A,
        0.65 * 0.196 * E - report - recover - chi * Y,
        report - (0.1 + chi) * T,
        0.143 * A + recover + 0.1 * alpha * T - (0.006 + chi) * R,
        0.1 * (1 - alpha) * T,
        report,
    ]


INFECTIOUS, MIXING = np.array([0, 0, 0, 0.45, 1, 0, 0, 0, 0]), np.array([1.0, 1, 1, 1, 1, 0, 1, 0, 0])
BY_FORCE = np.zeros((9, 9))
BY_FORCE[:3, :2] = [[-1, 0], [0, -0.3], [1, 0.3]]


def pchip(knots, values, times):
    width = np.diff(knots)
    secant = jnp.diff(values) / width
    a, b, w1, w2 = secant[:-1], secant[1:], 2 * width[1:] + width[:-1], width[1:] + 2 * width[:-1]
    inner = jnp.where(a * b > 0, (w1 + w2) * a * b / jnp.where(a * b > 0, w1 * b + w2 * a, 1), 0)

    def end(h0, h1, m0, m1):
        slope = ((2 * h0 + h1) * m0 - h0 * m1) / (h0 + h1)
        return jnp.clip(slope, jnp.minimum(0, 3 * m0), jnp.maximum(0, 3 * m0))[None]

    slope = jnp.concatenate([end(*width[:2], *secant[:2]), inner, end(*width[:-3:-1], *secant[:-3:-1])])
    i = jnp.clip(jnp.searchsorted(knots, times, side="right") - 1, 0, len(knots) - 2)
    h = jnp.asarray(width)[i]
    s = jnp.clip((times - jnp.asarray(knots)[i]) / h, 0, 1)
    left, right = (
        values[i] * (1 + 2 * s) + h * slope[i] * s,
        values[i + 1] * (3 - 2 * s) + h * slope[i + 1] * (s - 1),
    )
    return left * (1 - s) ** 2 + right * s**2


def runge_kutta(rates, y, h, begin, middle, end):
    k1 = rates(y, *begin)
    k2 = rates(y + h / 2 * k1, *middle)
    k3 = rates(y + h / 2 * k2, *middle)
    return y + h / 6 * (k1 + 2 * k2 + 2 * k3 + rates(y + h * k3, *end))


class KeyDates:
    """The published posterior over logits of E0, I0, Y0, then beta and alpha at the knots."""

    def __init__(self, knots, days, population, campaign, psi, counts):
        self.knots, self.days, self.population, self.campaign, self.psi = (
            knots,
            days,
            population,
            campaign,
            psi,
        )
        self.counts = counts  # [deaths, cases] -> (days, counts)

    def unpack(self, u):
        p, k = jax.nn.sigmoid(u), len(self.knots)
        seeds = 10 * p[:3]
        start = jnp.zeros(9).at[0].set(self.population - seeds.sum()).at[2:5].set(seeds)
        return start, 5 * p[3 : 3 + k], p[3 + k :]

    def scan(self, u, form="array"):
        """RK4 by day, with the state as one array or a list of scalars, or the rates as matrix products."""
        start, beta, alpha = self.unpack(u)
        day = np.arange(self.days)
        psi = self.psi * (day >= self.campaign)
        stages = [(*(pchip(self.knots, v, day + part) for v in (beta, alpha)), psi) for part in (0, 0.5, 1)]

        def step(y, rates):
            after = runge_kutta(lambda y, *r: jnp.stack(key_dates_rates(y, *r)), y, 1.0, *rates)
            return after, after[7:] - y[7:]

        def scalars(y, rates):
            after, _ = step(jnp.stack(y), rates)
            return list(after), after[7:] - jnp.stack(y[7:])

        def matrices(y, rates):
            after = runge_kutta(
                lambda y, beta, linear: linear @ y + beta * (BY_FORCE @ y) * (y @ INFECTIOUS) / (y @ MIXING),
                y,
                1.0,
                *rates,
            )
            return after, after[7:] - y[7:]

        if form == "matrices":
            linear = jax.vmap(
                lambda a, v: jax.jacobian(lambda y: jnp.stack(key_dates_rates(y, 0, a, v)))(jnp.ones(9))
            )
            return jax.lax.scan(matrices, start, [(b, linear(a, v)) for b, a, v in stages])[1]
        return jax.lax.scan(*((scalars, list(start)) if form == "scalars" else (step, start)), stages)[1]

    def diffrax(self, u):
        start, beta, alpha = self.unpack(u)

        def field(t, y, _):
            curves = (pchip(self.knots, values, t) for values in (beta, alpha))
            return jnp.stack(key_dates_rates(y, *curves, self.psi * (t >= self.campaign)))

        solution = diffrax.diffeqsolve(
            diffrax.ODETerm(field), diffrax.Tsit5(), 0.0, float(self.days), 1.0, start,
            saveat=diffrax.SaveAt(ts=jnp.arange(self.days + 1.0)),
            stepsize_controller=diffrax.PIDController(1e-6, 1e-6, jump_ts=jnp.array([self.campaign])),
            adjoint=diffrax.RecursiveCheckpointAdjoint(checkpoints=1024), max_steps=1024,
        )  # fmt: skip
        return jnp.diff(solution.ys[:, 7:], axis=0)

    def log_density(self, u, solver):
        daily, total = solver(u), jnp.sum(jax.nn.log_sigmoid(u) + jax.nn.log_sigmoid(-u))
        for column, (days, counts) in enumerate(self.counts):
            mean = daily[days - 1, column] + 1e-9
            total += jnp.sum(counts * jnp.log(mean) - mean)
        return total

    def scipy(self, u, solver, tolerance):
        """A function that solves once. The curves are cubics looked up with plain arithmetic, for speed."""
        start, *curves = (np.asarray(part) for part in self.unpack(u))
        pieces = np.stack([PchipInterpolator(self.knots, values).c.T for values in curves], axis=1).tolist()
        piece_of = (
            (np.searchsorted(self.knots, np.arange(self.days + 500), "right") - 1)
            .clip(0, len(pieces) - 1)
            .tolist()
        )
        knots, times = self.knots.tolist(), np.arange(self.days + 1.0)

        def rates(t, y):
            i = piece_of[int(t)]
            s = min(t, knots[-1]) - knots[i]
            beta, alpha = (((c[0] * s + c[1]) * s + c[2]) * s + c[3] for c in pieces[i])
            return key_dates_rates(y.tolist(), beta, alpha, self.psi * (t >= self.campaign))

        return lambda: np.diff(integrate(solver, rates, start, times, tolerance)[:, 7:], axis=0)


def integrate(solver, rates, start, times, tolerance):
    if solver == "odeint":
        return odeint(rates, start, times, tfirst=True, rtol=tolerance, atol=tolerance)
    longest = 0.5 if solver == "DOP853" else np.inf  # the reference, whose interpolant fails over long steps
    accuracy = {"rtol": tolerance, "atol": max(tolerance, 1e-7), "max_step": longest}
    return solve_ivp(rates, times[[0, -1]], start, solver, times, **accuracy).y.T


HERMOSILLO = [f"alpha_{kind}{group}" for group in ("", "_protected", "_released") for kind in "as"]
HERMOSILLO += ["delta", "theta", "eta_a", "gamma_s", "beta", "tau", "psi", "mu", "nu", "w10", "w20"]
HERMOSILLO_START = np.array([930_668.0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0])


def hermosillo_rates(y, t, p):
    """System 1 of Tocto-Erazo et al. (2020); the last is cumulative reported cases."""
    S, P, L, E, A, Y, H, Q, R = (y[i] for i in range(9))
    a1, s1, a2, s2, a3, s3, delta, theta, eta, gamma, beta, tau, psi, mu, nu, w1, w2 = p
    N = S + P + L + E + A + Y + R
    f1, f2, f3 = (a1 * A + s1 * Y) / N * S, (a2 * A + s2 * Y) / N * P, (a3 * A + s3 * Y) / N * L
    protect, release = w1 * ((t >= 5) & (t < 35)) * S, w2 * ((t >= 50) & (t < 65)) * P
    return [
        -f1 - protect, protect - f2 - release, release - f3, f1 + f2 + f3 - delta * E,
        (1 - theta) * delta * E - eta * A, theta * delta * E - gamma * Y,
        beta * gamma * Y + tau * psi * Q - mu * H, (1 - beta) * gamma * Y - psi * Q,
        eta * A + (1 - tau) * psi * Q + (1 - nu) * mu * H, nu * mu * H, gamma * Y,
    ]  # fmt: skip


def hermosillo_scipy(draws, solver, tolerance):
    """Restarted where a rate jumps, which is both quicker and more accurate."""

    def one(p):
        rows = [HERMOSILLO_START[None]]
        for begin, end in pairwise([0, 5, 35, 50, 65, 200]):

            def rates(_, y, day=begin):
                return hermosillo_rates(y.tolist(), day, p)

            rows.append(integrate(solver, rates, rows[-1][-1], np.arange(begin, end + 1.0), tolerance)[1:])
        return np.diff(np.concatenate(rows)[:, -1])

    return np.array([one(p) for p in draws.tolist()])


def hermosillo_jax(steps):
    """`vmap` over draws of `scan` over days. A tuple of scalars vectorises far better than one array."""

    def one(p):
        def day(y, t):
            def step(_, y):
                def rates(base, by, slope):
                    return hermosillo_rates([a + by * b for a, b in zip(base, slope, strict=True)], t, p)

                h, k1 = 1 / steps, hermosillo_rates(y, t, p)
                k2 = rates(y, h / 2, k1)
                k3 = rates(y, h / 2, k2)
                stages = zip(y, k1, k2, k3, rates(y, h, k3), strict=True)
                return [v + h / 6 * (a + 2 * b + 2 * c + d) for v, a, b, c, d in stages]

            after = jax.lax.fori_loop(0, steps, step, y)
            return after, after[-1] - y[-1]

        return jax.lax.scan(day, list(jnp.asarray(HERMOSILLO_START)), jnp.arange(200.0))[1]

    return jax.jit(jax.vmap(one))


def hermosillo_jax_array(steps):
    def one(p):
        def day(y, t):
            def step(_, y):
                return runge_kutta(lambda y: jnp.stack(hermosillo_rates(y, t, p)), y, 1 / steps, (), (), ())

            after = jax.lax.fori_loop(0, steps, step, y)
            return after, after[-1] - y[-1]

        return jax.lax.scan(day, jnp.asarray(HERMOSILLO_START), jnp.arange(200.0))[1]

    return jax.jit(jax.vmap(one))


class HermosilloODE(ODE):
    states = ["S", "P", "L", "E", "A", "Y", "H", "Q", "R", "D", "C"]  # noqa: RUF012
    parameters = ["p"]  # noqa: RUF012

    @staticmethod
    def integrate(t, S, P, L, E, A, Y, H, Q, R, D, C, p):
        return tuple(hermosillo_rates([S, P, L, E, A, Y, H, Q, R], t, p))


def hermosillo_pysodm(draws, tolerance):
    model, found = HermosilloODE({"S": 930_668.0, "Y": 1.0}, {"p": draws[0]}), []
    for p in draws:
        model.parameters["p"] = p
        found.append(np.diff(model.sim(200, rtol=tolerance)["C"].to_numpy()))
    return np.array(found)
