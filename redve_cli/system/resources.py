"""The cores and the memory that this process may use."""

import ctypes
import errno
import math
import os
import sys
from functools import cache

from redve_cli.errors import RedveError
from redve_cli.system import cgroups

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_MIB = 2**20
#: What the libraries and a tiny picture take: of address space, and of writable data.
_LEAST = {"RLIMIT_AS": 500 * _MIB, "RLIMIT_DATA": 240 * _MIB}
_REFUSALS = ("failed to map segment", "cannot map zero-fill", "can't start new thread")


def cores() -> int:
    count = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    return math.ceil(min(count, _quota()))


_quota = cache(cgroups.cores)


def threads(jobs: int | None) -> int:
    """Each has a stack and BLAS buffers of its own, which count against ``ulimit``."""
    affordable = (max(limit // _LEAST[name], 1) for name, limit in ulimits().items())
    return min(jobs or cores(), cores(), *affordable)


def ulimits() -> dict[str, int]:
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
    return min((limit - taken[name] for name, limit in ulimits().items()), default=math.inf)


def available_memory() -> int:
    """Bytes, within any limit set by a control group or by ``ulimit``."""
    import psutil

    return max(int(min(psutil.virtual_memory().available, cgroups.free_memory(), _room())), 0)


def require_room(size: int) -> None:
    """Call before a library that would abort or spin, not raise, if it were refused memory."""
    if ulimits() and _room() < size:
        raise MemoryError("Too little memory is left under ulimit. Raise the limit.")


def lacks_memory(error: BaseException) -> bool:
    """Under ``ulimit``, a library may also fail to load, or a thread to start."""
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    return bool(ulimits()) and any(words in str(error) for words in _REFUSALS)


def memory_advice() -> str:
    cure = "Raise the limit that ulimit sets, or try" if ulimits() else "Try"
    return f"There is not enough memory. {cure} a smaller --tile or fewer --jobs."


def fit_within_limits() -> None:
    """Call before NumPy is imported: OpenBLAS spins or raises SIGINT if it cannot start."""
    for name, limit in ulimits().items():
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
