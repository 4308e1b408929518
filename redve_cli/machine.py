"""The cores and the memory that this process may use."""

import ctypes
import errno
import math
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from redve_cli import cgroups
from redve_cli.errors import RedveError

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_MIB = 2**20
#: What the libraries and a tiny picture take: of address space, and of writable data.
_LEAST = {"RLIMIT_AS": 500 * _MIB, "RLIMIT_DATA": 240 * _MIB}
_BLAS_BUFFERS = 72 * _MIB  # NumPy's and SciPy's
_REFUSALS = ("failed to map segment", "cannot map zero-fill", "can't start new thread")

_BLAS_LOCK = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_BLAS_LOCK.acquire,
        after_in_parent=_BLAS_LOCK.release,
        after_in_child=_BLAS_LOCK.release,
    )


def cores() -> int:
    count = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    return math.ceil(min(count, _quota()))


_quota = cache(cgroups.cores)


def threads(jobs: int | None) -> int:
    """Each has a stack and BLAS buffers of its own, which count against ``ulimit``."""
    affordable = (max(limit // _LEAST[name], 1) for name, limit in _limits().items())
    return min(jobs or cores(), cores(), *affordable)


def _limits() -> dict[str, int]:
    """Those of ``ulimit -v`` and ``ulimit -d`` that are set."""
    if sys.platform == "win32":
        return {}
    import resource

    limits = {name: resource.getrlimit(getattr(resource, name))[0] for name in _LEAST}
    return {name: limit for name, limit in limits.items() if limit != resource.RLIM_INFINITY}


def _room() -> float:
    """Bytes left under those limits."""
    import psutil

    used = psutil.Process().memory_info()
    taken = {"RLIMIT_AS": used.vms, "RLIMIT_DATA": getattr(used, "data", 0)}
    return min((limit - taken[name] for name, limit in _limits().items()), default=math.inf)


def available_memory() -> int:
    """Bytes, within any limit set by a control group or by ``ulimit``."""
    import psutil

    return max(int(min(psutil.virtual_memory().available, cgroups.free_memory(), _room())), 0)


def require_room(size: int) -> None:
    """Call before a library that would abort or spin, not raise, if it were refused memory."""
    if _limits() and _room() < size:
        raise MemoryError("Too little memory is left under ulimit. Raise the limit.")


def lacks_memory(error: BaseException) -> bool:
    """Under ``ulimit``, a library may also fail to load, or a thread to start."""
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    return bool(_limits()) and any(words in str(error) for words in _REFUSALS)


def memory_advice() -> str:
    cure = "Raise the limit that ulimit sets, or try" if _limits() else "Try"
    return f"There is not enough memory. {cure} a smaller --tile or fewer --jobs."


def fit_within_limits() -> None:
    """Call before NumPy is imported: OpenBLAS spins or raises SIGINT if it cannot start."""
    for name, limit in _limits().items():
        if limit < _LEAST[name]:
            raise RedveError(
                f"There is not enough memory: ulimit allows {limit // _MIB} MiB, and redve needs "
                f"{_LEAST[name] // _MIB} MiB to start. Raise the limit."
            )
        os.environ["OPENBLAS_NUM_THREADS"] = "1"  # it reserves 40 MiB for each, twice
        _mallopt(_M_ARENA_MAX, 1)  # glibc reserves 64 MiB for each thread


def keep_freed_memory(largest: int) -> None:
    """Reuse freed arrays of up to ``largest`` bytes, which glibc would have to fault in again."""
    _mallopt(_M_MMAP_THRESHOLD, largest)
    _mallopt(_M_TRIM_THRESHOLD, 4 * largest)


def _mallopt(option: int, value: int) -> None:
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(option, value)


@cache
def reserve_blas_buffers() -> None:
    """OpenBLAS takes its buffer at the first large product, and spins or exits if refused."""
    if _limits():
        import numpy as np
        from scipy.linalg import blas

        require_room(_BLAS_BUFFERS)
        square = np.ones((256, 256))
        blas.dgemm(1, square @ square, square)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS threads spin after each small product, on the cores that the denoiser needs.

    A library's count may be the process's or this thread's. Either way it is left as it was found,
    because a call that finds it at 1, as another call may have set it, does not touch it.
    """
    reserve_blas_buffers()
    with ExitStack() as undo:
        with _BLAS_LOCK:
            pools = _thread_pools().select(user_api="blas")
            wide = [pool["filepath"] for pool in pools.info() if pool["num_threads"] != 1]
            undo.enter_context(pools.select(filepath=wide).limit(limits=1))
        yield
