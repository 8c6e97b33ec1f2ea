"""brote beside SciPy, JAX, diffrax, pySODM, NumPyro and nutpie, on the same models and data.

    pip install jax diffrax numpyro nutpie pySODM
    python benchmarks/peers.py [range] [gradient] [batch] [sampling]

`range` repeats the two ratios to JAX in fresh processes, in about four minutes. Each peer gets the loosest
tolerance, or the fewest steps, that is as accurate as the comparison requires.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial

if "--again" not in sys.argv:
    os.environ["BROTE_CACHE"] = tempfile.mkdtemp()  # so that compiling is timed

import jax
import numpy as np
import peer_models as peers
import peer_samplers
from llvmlite import binding
from measure import STATES, ratio, seconds, show

import brote
from brote.calendars import for_country
from brote.engine import in_threads, solve, use_threads
from brote.engine.native import load, register_width
from brote.engine.threads import one_blas_thread
from brote.inference import fit_model, sampler
from brote.inference.chains import rhat_and_ess
from brote.inference.mode import find_mode
from brote.inference.posterior import Posterior
from brote.inference.problem import prepare
from brote.model.values import constant_values, knot_days, prior_draws

TOLERANCES = 10.0 ** -np.arange(3, 11, 0.5)
FORMS = "array", "scalars", "matrices"
RUNS = 3
TUNING, DRAWS = 400, 3000


def error(found, truth):
    """The largest relative error of a daily count; absolute below one person."""
    return float(np.max(np.abs(found - truth) / np.maximum(truth, 1)))


def first_call(name, function):
    began = time.perf_counter()
    result = function()
    show(f"  {name}: first call, with compiling", time.perf_counter() - began, "s")
    return result


def key_dates(until="2022-01-31"):
    counts = brote.read(STATES, region="Mexico City", until=until)
    problem = prepare(brote.load_model("key-dates-2022"), counts, for_country("MX"))
    posterior = first_call("brote", lambda: Posterior(problem))
    model, known = problem.model, constant_values(problem.model, {})
    data = [(problem.series[name].ends, problem.series[name].counts) for name in ("deaths", "cases")]
    constants = (known[name] for name in ("population", "campaign", "psi"))
    assert list(posterior.unknowns.draws) == ["E0", "I0", "Y0", "beta", "alpha"]
    peer = peers.KeyDates(knot_days(model, "beta", 0), problem.last_day, *constants, data)
    return counts, posterior, find_mode(posterior), peer


def jax_gradient(peer, solver):
    return jax.jit(jax.value_and_grad(lambda u: peer.log_density(u, solver)))


def gradient():
    _, posterior, mode, peer = key_dates()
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
    solvers = {f"JAX scan, {form}": partial(peer.scan, form=form) for form in FORMS}
    for name, solver in (solvers | {"diffrax": peer.diffrax}).items():
        function = jax_gradient(peer, solver)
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


def hermosillo():
    model = brote.load_model("hermosillo")
    draws = prior_draws(model, np.random.default_rng(1).random((10_000, 17)), 200)
    table = np.column_stack([draws[name] for name in peers.HERMOSILLO])
    return model, draws, table, peers.hermosillo_scipy(table[:20], "DOP853", 1e-11)


def jax_batches(table, truth):
    """Each form's name, the fewest steps a day that are accurate enough, and its function."""
    for name, make in [
        ("JAX vmap, state as a tuple", peers.hermosillo_jax),
        ("JAX vmap, as an array", peers.hermosillo_jax_array),
    ]:
        steps = next(n for n in range(1, 12) if error(make(n)(table[:20]), truth) <= 1e-4)
        yield name, steps, make(steps)


def batch():
    print("10,000 trajectories of hermosillo, 200 days, to 1e-4; loops are timed on 100 and scaled")
    model, draws, table, truth = hermosillo()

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
    for name, steps, function in jax_batches(table, truth):
        first_call(name, lambda function=function: function(table).block_until_ready())
        times.append(seconds(lambda function=function: function(table).block_until_ready(), 3))
        show(f"  {name} ({steps} RK4 steps a day)", times[-1] * 1e3, "ms")
    show("  Best JAX over brote", min(times) / ours, "x", least=5)


def jax_ratios():
    """The best form of JAX over brote, for the gradient and for the batch."""
    _, posterior, mode, peer = key_dates()
    u, (model, draws, table, truth) = mode.point + 0.01, hermosillo()
    functions = [jax_gradient(peer, partial(peer.scan, form=form)) for form in FORMS]
    gradients = [ratio(lambda f=f: jax.block_until_ready(f(u)), lambda: posterior(u)) for f in functions]
    batches = [
        ratio(
            lambda f=f: f(table).block_until_ready(),
            lambda: solve(model, 200, draws, quantities=["cases"]),
            2,
        )
        for _, _, f in jax_batches(table, truth)
    ]
    return {"gradient": min(gradients), "batch": min(batches)}


def ranges():
    print(f"Best JAX over brote in {RUNS} fresh processes: least, median, most")
    line = [sys.executable, __file__, "--again"]
    with tempfile.TemporaryDirectory() as folder:  # so that only the first waits for JAX to compile
        shared = {"JAX_COMPILATION_CACHE_DIR": folder, "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
        shared["BROTE_CACHE"] = folder  # this process has yet to time its own compiling
        outputs = [subprocess.check_output(line, env=os.environ | shared) for _ in range(RUNS)]
    found = [json.loads(output.splitlines()[-1]) for output in outputs]
    for name in ("gradient", "batch"):
        values = [one[name] for one in found]
        print(f"  {name:10}{min(values):7.1f}{statistics.median(values):7.1f}{max(values):7.1f}", flush=True)


def sampling():
    """One chain at a time, without compiling, by the processor's time.

    On JAX's gradient a peer needs hours for an ESS that means something. So its ESS for each gradient is
    measured in a long run on brote's gradient, which is of the same density, and its time for each gradient
    in a short run on JAX's. The peers are handed brote's mode and covariance for nothing.
    """
    counts, posterior, mode, peer = key_dates("2021-02-28")
    print(f"Least bulk ESS a second, tuning included: {peer.days} days, {posterior.size} unknowns")
    load(*sampler.SOURCE)
    began = time.process_time()
    with use_threads(1):
        fit = fit_model(brote.load_model("key-dates-2022"), counts, calendar=for_country("MX"))
    elapsed, found = time.process_time() - began, fit.diagnostics
    ours = found.min_ess / elapsed
    show(f"  brote (ESS {found.min_ess:.0f}, R-hat {found.max_rhat:.3f}, {elapsed:.0f} s)", ours, "/s")
    own = np.column_stack(list(fit.draws.values()))

    def borrowed(z):
        value, slope = posterior(mode.point + mode.factor @ z)
        return value, slope @ mode.factor

    def in_jax(z):
        return peer.log_density(mode.point + mode.factor @ z, partial(peer.scan, form=FORMS[-1]))

    for name, run in [("NumPyro", peer_samplers.with_numpyro), ("nutpie", peer_samplers.with_nutpie)]:
        each = peer_samplers.seconds_a_gradient(run, in_jax, posterior.size)
        z, gradients = run(borrowed, posterior.size, tuning=TUNING, draws=DRAWS)
        draws = np.column_stack(list(posterior.draws(mode.point + z @ mode.factor.T).values()))
        rhat, ess = rhat_and_ess(draws.T[:, None])
        theirs = ess.min() / (gradients * each)
        facts = f"ESS {ess.min():.0f}, R-hat {rhat.max():.3f}, {gradients:,} gradients of {each * 1e3:.1f} ms"
        show(f"  {name} ({facts})", theirs, "/s")
        show(f"  brote over {name}", ours / theirs, "x", least=20)
        apart = np.abs(draws.mean(axis=0) - own.mean(axis=0)) / own.std(axis=0)
        errors = np.sqrt(1 / ess + 1 / rhat_and_ess(own.T.reshape(len(ess), fit.chains, -1))[1])
        show(
            f"  Largest gap between the two's {len(ess)} means, in standard errors",
            (apart / errors).max(),
            most=4,
        )


if __name__ == "__main__":
    wanted = sys.argv[1:] or ["range", "gradient", "batch", "sampling"]
    if "--again" in wanted:
        print(json.dumps(jax_ratios()))
        raise SystemExit
    print(f"{binding.get_host_cpu_name()}, {register_width()} numbers to a register; JAX {jax.__version__}")
    for part in wanted:
        {"range": ranges, "gradient": gradient, "batch": batch, "sampling": sampling}[part]()
