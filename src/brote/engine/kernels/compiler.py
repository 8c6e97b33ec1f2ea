"""How kernels are compiled: inlined whole, with no Python and no allocation left in them."""

from collections.abc import Callable, Mapping
from typing import Any

import numba
from llvmlite import binding

# Sums may be regrouped and fused, but NaN and infinity keep their meaning: they signal a failed step.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    "forceinline": True,
    "_nrt": False,
}
_NO_WRAPPERS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
# Without it, each vector that spills to the stack straddles two cache lines.
_ALIGNED = '{ alwaysinline "stackrealign" alignstack=64'


def inline(function: Callable[..., Any]) -> Any:
    return numba.njit(function, **_OPTIONS, **_NO_WRAPPERS)


def link(entries: Mapping[str, Callable[..., Any]]) -> Any:
    """One LLVM module that exports each function as `brote_NAME`. Every argument is a 64-bit word."""
    linked = binding.parse_assembly("")
    for name, function in entries.items():
        signature = numba.int64(*[numba.int64] * function.__code__.co_argcount)
        compiled = numba.cfunc(signature, **_OPTIONS)(function)
        module = binding.parse_assembly(compiled.inspect_llvm().replace("{ alwaysinline", _ALIGNED))
        for value in (*module.functions, *module.global_variables):
            if value.name == compiled.native_name:
                value.name = f"brote_{name}"
            elif not value.is_declaration:
                value.linkage = "internal"
        linked.triple, linked.data_layout = module.triple, module.data_layout
        linked.link_in(module)
    return linked
