"""Silence the codecs' warnings, and give the host program its own filters back."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_LOCK, _UNDO = threading.Lock(), ExitStack()
_users: list[None] = []


@contextmanager
def without_warnings() -> Iterator[None]:
    """The filters are the process's, so of threads that overlap the last one restores them."""
    with _LOCK:
        if not _users:
            _UNDO.enter_context(warnings.catch_warnings(action="ignore"))
        _users.append(None)
    try:
        yield
    finally:
        with _LOCK:
            _users.pop()
            if not _users:
                _UNDO.close()
