"""The BLAS libraries' threads and buffers, which this process shares with its host program."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from redve_cli.system.resources import require_room, ulimits

_BLAS_BUFFERS = 72 * 2**20  # NumPy's and SciPy's
_BLAS_LOCK = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_BLAS_LOCK.acquire,
        after_in_parent=_BLAS_LOCK.release,
        after_in_child=_BLAS_LOCK.release,
    )


@cache
def reserve_blas_buffers() -> None:
    """OpenBLAS takes its buffer at the first large product, and spins or exits if refused."""
    if ulimits():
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
