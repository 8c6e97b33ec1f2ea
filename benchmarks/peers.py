"""brote beside SciPy, JAX, diffrax, NumPyro and pySODM, in one run, on the same models and data.

    pip install jax diffrax numpyro pySODM && python benchmarks/peers.py [gradient] [batch] [sampling]

Each peer gets the loosest tolerance, or the fewest steps, that is as accurate as the comparison requires.
"""

import os
import sys
import tempfile
import time
from functools import partial

os.environ["BROTE_CACHE"] = tempfile.mkdtemp()  # so that compiling is timed

import jax
import numpy as np
import numpyro
import peer_models as peers
from measure import STATES, ratio, seconds, show

import brote
from brote.calendars import for_country
from brote.engine import in_threads, solve, use_threads
from brote.engine.threads import one_blas_thread
from brote.inference import fit_model
from brote.inference.chains import rhat_and_ess
from brote.inference.mode import find_mode
from brote.inference.posterior import Posterior
from brote.inference.problem import prepare
from brote.model.values import constant_values, knot_days, prior_draws

TOLERANCES = 10.0 ** -np.arange(3, 11, 0.5)


def error(found, truth):
    """The largest relative error of a daily count; absolute below one person."""
    return float(np.max(np.abs(found - truth) / np.maximum(truth, 1)))


def first_call(name, function):
    began = time.perf_counter()
    result = function()
    show(f"  {name}: first call, with compiling", time.perf_counter() - began, "s")
    return result


def key_dates():
    counts = brote.read(STATES, region="Mexico City", until="2022-01-31")
    problem = prepare(brote.load_model("key-dates-2022"), counts, for_country("MX"))
    posterior = first_call("brote", lambda: Posterior(problem))
    model, known = problem.model, constant_values(problem.model, {})
    data = [(problem.series[name].ends, problem.series[name].counts) for name in ("deaths", "cases")]
    constants = (known[name] for name in ("population", "campaign", "psi"))
    assert list(posterior.unknowns.draws) == ["E0", "I0", "Y0", "beta", "alpha"]
    peer = peers.KeyDates(knot_days(model, "beta", 0), problem.last_day, *constants, data)
    return counts, posterior, find_mode(posterior), peer


def gradient(_, posterior, mode, peer):
    print(f"Log-likelihood with gradient: key-dates-2022, {peer.days} days, {posterior.size} unknowns")
    u = mode.point + 0.01
    truth = peer.scipy(u, "DOP853", 1e-11)()
    draws = posterior.draws(u[None])

    def daily(quick):
        found = solve(posterior.problem.model, peer.days, draws, quantities=["deaths", "cases"], quick=quick)
        return np.column_stack([values[0, 1:] for values in found.values()])

    ours, accuracy = seconds(lambda: posterior(u)), error(daily(True), truth)
    show(f"  brote (error {accuracy:.0e})", ours * 1e6, "µs")
    ratios = []
    solvers = {
        f"JAX scan, {form}": partial(peer.scan, form=form) for form in ("array", "scalars", "matrices")
    }
    for name, solver in (solvers | {"diffrax": peer.diffrax}).items():
        function = jax.jit(jax.value_and_grad(lambda u, solver=solver: peer.log_density(u, solver)))
        _, slope = first_call(name, lambda function=function: jax.block_until_ready(function(u)))
        np.testing.assert_allclose(slope, posterior(u)[1], atol=0.02 * np.abs(slope).max())

        def run(function=function):
            return jax.block_until_ready(function(u))

        show(f"  {name} (error {error(jax.jit(solver)(u), truth):.0e})", seconds(run) * 1e6, "µs")
        ratios.append(ratio(run, lambda: posterior(u)))
    show("  Best JAX over brote", min(ratios), "x", least=40)
    for solver in ("odeint", "RK45"):
        tolerance = next(
            t for t in TOLERANCES if error(peer.scipy(u, solver, t)(), truth) <= max(accuracy, 1e-4)
        )
        theirs = peer.scipy(u, solver, tolerance)
        show(f"  SciPy {solver}, one solve and no gradient", seconds(theirs) * 1e6, "µs")
        show(
            f"  SciPy {solver} over brote",
            ratio(theirs, lambda: posterior(u)),
            "x",
            least=50 if solver == "odeint" else None,
        )
    show(
        f"  brote, one solve from Python (error {error(daily(False), truth):.0e})",
        seconds(lambda: daily(False)) * 1e6,
        "µs",
    )


def batch():
    print("10,000 trajectories of hermosillo, 200 days, to 1e-4; loops are timed on 100 and scaled")
    model = brote.load_model("hermosillo")
    draws = prior_draws(model, np.random.default_rng(1).random((10_000, 17)), 200)
    table = np.column_stack([draws[name] for name in peers.HERMOSILLO])
    truth = peers.hermosillo_scipy(table[:20], "DOP853", 1e-11)

    def run():
        return solve(model, 200, draws, quantities=["cases"])["cases"]

    accuracy = error(first_call("brote", run)[:20, 1:], truth)
    ours = seconds(run)
    show(f"  brote (error {accuracy:.0e})", ours * 1e3, "ms")
    show("  One core over two", ratio(use_threads(1)(run), run), "x", least=1.7)
    # What this machine gives work that shares nothing: matrix products that fit in cache.
    matrix = np.ones((192, 192))

    def products():
        return in_threads(lambda _: sum((matrix @ matrix)[0, 0] for _ in range(20)), range(16))

    with one_blas_thread:
        show("  The same for independent matrix products", ratio(use_threads(1)(products), products), "x")
    loops = {
        "SciPy odeint": lambda rows, tolerance: peers.hermosillo_scipy(rows, "odeint", tolerance),
        "SciPy RK45": lambda rows, tolerance: peers.hermosillo_scipy(rows, "RK45", tolerance),
        "pySODM": peers.hermosillo_pysodm,
    }
    for name, loop in loops.items():
        tolerance = next((t for t in TOLERANCES if error(loop(table[:20], t), truth) <= 1e-4), TOLERANCES[-1])
        theirs = 100 * seconds(lambda loop=loop, tolerance=tolerance: loop(table[:100], tolerance), 1)
        show(f"  {name} (error {error(loop(table[:20], tolerance), truth):.0e})", theirs * 1e3, "ms")
        show(f"  {name} over brote", theirs / ours, "x", least=500)
    times = []
    for name, make in [
        ("JAX vmap, state as a tuple", peers.hermosillo_jax),
        ("JAX vmap, as an array", peers.hermosillo_jax_array),
    ]:
        steps = next(n for n in range(1, 12) if error(make(n)(table[:20]), truth) <= 1e-4)
        function = make(steps)
        first_call(name, lambda function=function: function(table).block_until_ready())
        times.append(seconds(lambda function=function: function(table).block_until_ready(), 3))
        show(f"  {name} ({steps} RK4 steps a day)", times[-1] * 1e3, "ms")
    show("  Best JAX over brote", min(times) / ours, "x", least=5)


def sampling(counts, posterior, mode, peer):
    print("Least bulk ESS a second on that posterior, tuning included, one chain at a time")
    began = time.perf_counter()
    with use_threads(1):
        fit = fit_model(brote.load_model("key-dates-2022"), counts, calendar=for_country("MX"))
    elapsed = time.perf_counter() - began
    ours = fit.diagnostics.min_ess / elapsed
    state = "converged" if fit.diagnostics.converged else "not converged"
    show(f"  brote (ESS {fit.diagnostics.min_ess:.0f}, {state}, {elapsed:.0f} s)", ours, "/s")
    # NumPyro is given brote's mode and covariance for nothing: from its own start it takes hours.
    kernel = numpyro.infer.NUTS(
        potential_fn=lambda u: -peer.log_density(u, peer.scan),
        dense_mass=True, inverse_mass_matrix=mode.factor @ mode.factor.T,
        adapt_mass_matrix=False, max_tree_depth=8,
    )  # fmt: skip
    chain = numpyro.infer.MCMC(kernel, num_warmup=100, num_samples=400, progress_bar=False)
    began = time.perf_counter()
    chain.run(jax.random.PRNGKey(1), init_params=mode.point)
    points = np.asarray(chain.get_samples())
    elapsed = time.perf_counter() - began
    ess = rhat_and_ess(points.T[:, None])[1].min()
    show(f"  NumPyro (ESS {ess:.0f} of 400, {elapsed:.0f} s)", ess / elapsed, "/s")
    show("  brote over NumPyro", ours / (ess / elapsed), "x", least=20)


if __name__ == "__main__":
    wanted = sys.argv[1:] or ["gradient", "batch", "sampling"]
    problem = key_dates() if {"gradient", "sampling"} & set(wanted) else None
    for part in wanted:
        batch() if part == "batch" else {"gradient": gradient, "sampling": sampling}[part](*problem)
