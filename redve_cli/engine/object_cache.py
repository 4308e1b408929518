"""Machine code kept on disk, so that only the first run on a machine pays for compiling it.

A file is named by a hash of the source that wrote it, its settings, the processor and LLVM's
version. The cache only saves time: whatever cannot be read or written is compiled again.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import platformdirs

_DIGEST = hashlib.sha256().digest_size


def object_path(write: Callable[..., None], *settings: object) -> Path | None:
    """For what ``write`` describes: in the folder ``REDVE_CACHE``, or else in the user's cache.

    None if that is set empty, or if ``write`` is not a module's function whose source is at hand.
    """
    if (folder := os.environ.get("REDVE_CACHE")) is None:
        with suppress(RuntimeError):  # a user with no home folder
            folder = platformdirs.user_cache_dir("redve", appauthor=False)
    if not folder or folder.startswith("~") or "<" in write.__qualname__:  # ~: a user with no home
        return None
    key = hashlib.sha256(repr((write.__module__, write.__name__, sys.platform, settings)).encode())
    try:
        for source in [
            Path(write.__code__.co_filename),
            *sorted(Path(__file__).parent.glob("*.py")),
        ]:
            key.update(source.read_bytes())
    except OSError:
        return None
    return Path(folder, "kernels", key.hexdigest()[:32])


def _digest(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


def load_object(path: Path) -> bytes | None:
    """None unless the file is whole and this user's own, since it is about to be run."""
    with suppress(OSError), path.open("rb") as file:
        status = os.fstat(file.fileno())
        if hasattr(os, "geteuid") and (status.st_uid != os.geteuid() or status.st_mode & 0o022):
            return None
        digest, code = file.read(_DIGEST), file.read()
        return code if digest == _digest(path, code) else None
    return None


def store_object(path: Path, code: bytes) -> None:
    """By renaming, so that another process never reads half a file."""
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        handle, name = tempfile.mkstemp(dir=path.parent)
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(_digest(path, code) + code)
            Path(name).replace(path)
        finally:
            Path(name).unlink(missing_ok=True)
