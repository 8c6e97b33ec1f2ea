"""One chain of NumPyro's NUTS or of nutpie's, from 0, on a JAX density or on a value and gradient from NumPy.

Each gives its draws, and the gradients that it took, tuning included.
"""

import time

import jax
import numpy as np
import numpyro
import nutpie
from nutpie.compiled_pyfunc import from_pyfunc

DEPTH = 8  # as brote's


def _now():
    """By the clock and by the processor. A peer gets the less, since JAX's idle threads spin."""
    return np.array([time.perf_counter(), time.process_time()])


def _as_jax(function, size):
    shapes = jax.ShapeDtypeStruct((), float), jax.ShapeDtypeStruct((size,), float)

    def both(z):
        return jax.pure_callback(lambda z: tuple(map(np.asarray, function(np.asarray(z)))), shapes, z)

    density = jax.custom_vjp(lambda z: both(z)[0])
    density.defvjp(both, lambda slope, weight: (weight * slope,))
    return density


def with_numpyro(function, size, *, tuning, draws, traced=False, clock=None):
    """With the metric that it is given: its own tuning of a dense one needs many more draws."""
    density = function if traced else _as_jax(function, size)
    kernel = numpyro.infer.NUTS(
        potential_fn=lambda z: -density(z), adapt_mass_matrix=False, max_tree_depth=DEPTH
    )
    state = kernel.init(jax.random.PRNGKey(1), tuning, np.zeros(size), (), {})
    step = jax.jit(lambda state: kernel.sample(state, (), {})).lower(state).compile()
    began, states = _now(), []
    for _ in range(tuning + draws):
        state = step(state)
        states.append((np.asarray(state.z), int(state.num_steps)))
    if clock is not None:
        clock.append(min(_now() - began))
    return np.array([z for z, _ in states[tuning:]]), sum(steps for _, steps in states)


def with_nutpie(function, size, *, tuning, draws, traced=False, clock=None):
    """With its low-rank metric. It runs a JAX model as here, by a call from Python for each gradient."""
    both, calls = jax.jit(jax.value_and_grad(function)) if traced else function, []
    both(np.zeros(size))

    def density(z):
        value, slope = both(z)
        calls.append(_now() if traced else None)
        return float(value), np.array(slope)

    model = from_pyfunc(
        size, lambda: density, lambda *_: lambda z: {"z": z}, [np.dtype(float)], [(size,)], ["z"],
        make_initial_point_fn=lambda _: np.random.default_rng(1).normal(0, 1e-3, size),
    )  # fmt: skip
    options = {"chains": 1, "seed": 1, "maxdepth": DEPTH, "progress_bar": False}
    trace = nutpie.sample(model, tune=tuning, draws=draws, low_rank_modified_mass_matrix=True, **options)
    if clock is not None:
        clock.append(min(calls[-1] - calls[0]))
    return trace.posterior["z"].to_numpy()[0], len(calls)


def seconds_a_gradient(run, density, size):
    """The time for each gradient of a JAX density, inside a sampler."""
    _, gradients = run(density, size, tuning=6, draws=2, traced=True, clock=(clock := []))
    return clock[0] / gradients
