"""Source -> machine code, through a disk cache; and the frames that kernels take as their argument.

The cache holds object code with a checksum, so a run whose kernels are cached never imports Numba, and
a damaged file is simply compiled again.
"""

import ctypes
import gc
import hashlib
import struct
import sys
import types
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from threading import RLock
from typing import Any, NamedTuple

import numpy as np

from brote.folders import cache_folder, write_file

WIDTH = 8  # draws in one vector: an AVX-512 register of doubles, or two of AVX2

_LOCK = RLock()  # LLVM is not thread-safe
_ENGINES: list[Any] = []  # each owns the memory that its kernel runs from


class Kernel(NamedTuple):
    address: int

    def __call__(self, frame: "Frame") -> int:
        """Run without Python's lock."""
        return _ENTRY(self.address)(frame.address)


_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)


class Frame:
    """A named tuple of arrays, numbers, kernels and frames, as the table of 8-byte words a kernel reads."""

    def __init__(self, fields: Any) -> None:
        self.fields = fields  # keeps the arrays alive
        self.words = np.array([_word(field) for field in fields], dtype=np.int64)
        self.address = self.words.ctypes.data


def _word(field: Any) -> int:
    if isinstance(field, np.ndarray):
        if field.dtype not in (np.float64, np.int64) or not field.flags.c_contiguous:
            raise TypeError("a kernel takes contiguous arrays of float64 or int64")
        return field.ctypes.data
    if isinstance(field, Frame | Kernel):
        return field.address
    return struct.unpack("q", struct.pack("d", field))[0] if isinstance(field, float) else int(field)


def aligned(*shape: int) -> np.ndarray:
    """An empty array that starts on a vector's boundary."""
    size = int(np.prod(shape))
    memory = np.empty(size + WIDTH)
    skip = -memory.ctypes.data // 8 % WIDTH
    return memory[skip : skip + size].reshape(shape)


@cache
def _toolchain() -> bytes:
    """All that the machine code depends on, besides its own source."""
    from llvmlite import binding

    machine = [binding.get_process_triple(), binding.get_host_cpu_name(), _features(), version("numba")]
    digest = hashlib.sha256(" ".join(machine).encode())
    for layer in ("engine", "inference"):
        folder = files("brote") / layer / "kernels"
        for file in sorted(folder.iterdir(), key=lambda file: file.name) if folder.is_dir() else ():
            if file.name.endswith(".py"):
                digest.update(file.read_bytes())
    return digest.digest()


def _features() -> str:
    from llvmlite import binding

    with suppress(RuntimeError):  # LLVM cannot list them on every processor
        return binding.get_host_cpu_features().flatten()
    return ""


def target_machine() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(
        binding.get_host_cpu_name(), _features(), opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )


def compile_module(source: str, entries: Sequence[str]) -> Any:
    """The optimised LLVM module of the named functions. `source` is brote's own, never a user's text."""
    collecting = gc.isenabled()
    gc.disable()  # Numba makes millions of objects that stay, and sweeping them only costs time
    try:
        from brote.engine.kernels.compiler import link

        module = types.ModuleType("brote_kernel")
        sys.modules[module.__name__] = module  # Numba looks a function's module up by name
        exec(compile(source, "<brote kernel>", "exec"), module.__dict__)
        return link({name: getattr(module, name) for name in entries})
    finally:
        if collecting:
            gc.enable()


@cache
def load(source: str, *entries: str) -> tuple[Kernel, ...]:
    """The kernels that `source` defines under these names."""
    from llvmlite import binding

    with _LOCK:
        key = hashlib.sha256(_toolchain() + " ".join([*entries, source]).encode()).hexdigest()[:32]
        path = cache_folder("kernels") / f"{key}.o"
        code = b""
        with suppress(OSError):
            stored = path.read_bytes()
            code = stored[32:] if stored[:32] == hashlib.sha256(key.encode() + stored[32:]).digest() else b""
        if not code:
            code = target_machine().emit_object(compile_module(source, entries))
            with suppress(OSError):  # a full disk costs only the next run's time
                write_file(path, hashlib.sha256(key.encode() + code).digest() + code)
        if sys.platform != "linux":  # there Numba supplies the C library's symbols, such as __chkstk
            from numba.core.registry import cpu_target

            cpu_target.target_context.refresh()
        engine = binding.create_mcjit_compiler(binding.parse_assembly(""), target_machine())
        engine.add_object_file(binding.ObjectFileRef.from_data(code))
        engine.finalize_object()
        _ENGINES.append(engine)
        return tuple(Kernel(engine.get_function_address(f"brote_{name}")) for name in entries)
