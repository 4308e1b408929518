"""The cores and the memory that this process may use."""

import ctypes
import math
import os
import sys
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from redve_cli import cgroups

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def cores() -> int:
    count = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    return math.ceil(min(count, _quota()))


_quota = cache(cgroups.cores)


def threads(jobs: int | None) -> int:
    return min(jobs or cores(), cores())


def available_memory() -> int:
    """Bytes, within any limit set by a control group or by ``ulimit -v``."""
    import psutil

    available, used = int(psutil.virtual_memory().available), psutil.Process().memory_info()
    available = int(min(available, cgroups.free_memory()))
    if sys.platform != "win32":
        import resource

        limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        if limit != resource.RLIM_INFINITY:
            available = min(available, limit - used.vms)
    return max(available, 0)


def keep_freed_memory(largest: int) -> None:
    """Reuse freed arrays of up to ``largest`` bytes, which glibc would have to fault in again."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, largest)
        mallopt(_M_TRIM_THRESHOLD, 4 * largest)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[Any]:
    """BLAS threads spin after each small product, on the cores that the denoiser needs."""
    limit: AbstractContextManager[Any] = _thread_pools().limit(limits=1, user_api="blas")
    return limit
