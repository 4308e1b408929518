"""Kernels compiled for this processor: up to a tenth of a second each, and then kept on disk."""

import ctypes
import os
import threading
from collections.abc import Callable, Hashable
from functools import cache
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from redve_cli.engine.code import HAS_LLVM, Code
from redve_cli.engine.object_cache import load_object, object_path, store_object
from redve_cli.system.resources import require_room

if HAS_LLVM:
    from llvmlite import binding, ir

Floats = NDArray[np.float32]
Table = NDArray[np.int64]

LINE = 16  # floats in a cache line, and in the widest vector
_ROOM_TO_COMPILE = 16 * 2**20  # bytes
_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)
_LOCK = threading.Lock()
if hasattr(os, "register_at_fork"):  # a child must not inherit a compilation half done
    os.register_at_fork(
        before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release
    )


class Vectors(NamedTuple):
    """What kernels are written for. LLVM splits or widens to suit, so any choice is correct."""

    lanes: int
    registers: int


@cache
def _features() -> Any:
    try:
        return binding.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot read the features of every processor
        return binding.FeatureMap()


@cache
def host_vectors() -> Vectors | None:
    """None if llvmlite is absent, or executable memory is forbidden: LLVM would crash there."""
    if not HAS_LLVM:
        return None
    try:
        binding.check_jit_execution()
    except OSError:
        return None
    if _features().get("avx512f"):
        return Vectors(16, 32)
    if _features().get("avx"):
        return Vectors(8, 16)
    return Vectors(4, 16 if binding.get_process_triple().startswith("x86") else 32)


class Kernel:
    """The machine code that ``write(code, *choices)`` describes. It checks no bounds."""

    def __init__(
        self, vectors: Vectors, write: Callable[..., None], choices: tuple[Hashable, ...]
    ) -> None:
        require_room(_ROOM_TO_COMPILE)  # LLVM aborts when it is refused memory
        module, processor = ir.Module(), (binding.get_host_cpu_name(), _features().flatten())
        module.triple = binding.get_process_triple()
        path = object_path(write, vectors, choices, processor, binding.llvm_version_info)
        stored, made = load_object(path) if path else None, []
        if stored is None:
            code = Code(module, "kernel", *vectors)
            write(code, *choices)
            code.builder.ret_void()
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        machine = binding.Target.from_triple(module.triple).create_target_machine(
            *processor, opt=2, jit=True
        )
        parsed = binding.parse_assembly(str(module), binding.create_context())
        self._owner = binding.create_mcjit_compiler(parsed, machine)
        self._owner.set_object_cache(lambda _, one: made.append(one), lambda _: stored)
        self._owner.finalize_object()
        if path and made:  # outside LLVM's callback, which would swallow an interruption
            store_object(path, made[0])
        self._function = _SIGNATURE(self._owner.get_function_address("kernel"))

    def bound(self, *arguments: NDArray[Any] | int) -> Callable[[int, int], None]:
        """A function that does units ``first`` to ``last`` of the work, without the GIL."""
        words = (ctypes.c_int64 * len(arguments))(
            *(one.ctypes.data if isinstance(one, np.ndarray) else one for one in arguments)
        )

        def run(first: int, last: int, _alive: object = arguments) -> None:
            if first < last:
                self._function(words, first, last)

        return run


_compile_once = cache(Kernel)


def compiled(vectors: Vectors, write: Callable[..., None], *choices: Hashable) -> Kernel:
    """The kernel that ``write(code, *choices)`` describes, compiled once in a process."""
    with _LOCK:
        return _compile_once(vectors, write, choices)


def aligned(*shape: int, zeroed: bool = True) -> Floats:
    """An array that starts on a cache line."""
    spare = (np.zeros if zeroed else np.empty)(prod(shape) + LINE, np.float32)
    start = -spare.ctypes.data // 4 % LINE
    return spare[start : start + prod(shape)].reshape(shape)


def rounded_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple
