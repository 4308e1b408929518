"""The cores and the memory that this process may use."""

import os
import sys
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path
from typing import Any

_CGROUP = Path("/sys/fs/cgroup")


def cores() -> int:
    count = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    with suppress(OSError, ValueError):  # no container, or "max"
        quota, period = map(int, (_CGROUP / "cpu.max").read_text().split())
        count = min(count, -(-quota // period))
    return count


def threads(jobs: int | None) -> int:
    return min(jobs or cores(), cores())


def available_memory() -> int:
    """Bytes, within any limit set by a container or by ``ulimit -v``."""
    import psutil

    available, used = int(psutil.virtual_memory().available), psutil.Process().memory_info()
    with suppress(OSError, ValueError):
        available = min(available, int((_CGROUP / "memory.max").read_text()) - used.rss)
    if sys.platform != "win32":
        import resource

        limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        if limit != resource.RLIM_INFINITY:
            available = min(available, limit - used.vms)
    return max(available, 0)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[Any]:
    """BLAS threads spin after each small product, on the cores that the denoiser needs."""
    limit: AbstractContextManager[Any] = _thread_pools().limit(limits=1, user_api="blas")
    return limit
