"""Writes after which a file is whole or absent: write beside the target, flush, rename."""

import contextlib
import errno
import os
import platform
import re
import stat
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from redve_cli.errors import ImageError

# The name says who is writing, so that a sweep can tell a dead run from a live one. It leaves out
# the target's name, which may already be as long as the file system allows.
_PARTIAL = re.compile(r"\.redve-(?P<host>[0-9a-f]{8})-(?P<pid>\d{1,9})-[0-9a-f]{8}\.part")
_ABANDONED_AFTER_SECONDS = 24 * 3600
_ADVICE = {
    errno.ENOSPC: "the disk is full; free some space or write elsewhere",
    errno.EDQUOT: "the disk quota is used up; free some space or write elsewhere",
    errno.EEXIST: "part of its folder's path is a file; choose another folder",
    errno.EISDIR: "it is a folder; give a file name",
}
_unfinished: list[Callable[[], object]] = []  # what would undo each write in progress
_last_check: ContextVar[Callable[[], None]] = ContextVar("last_check", default=lambda: None)


@contextlib.contextmanager
def atomic_write(path: str | Path) -> Iterator[BinaryIO]:
    """Give a binary file that becomes ``path`` if the block ends well, and vanishes otherwise.

    Missing folders are made. A file that is replaced hands on its permissions.
    """
    path = Path(path)
    try:
        if path.exists() and not path.is_file():
            # A rename would destroy a pipe or a device such as /dev/null.
            with path.open("wb") as stream:
                yield stream
        else:
            with _write_and_rename(path) as file:
                yield file
    except OSError as error:
        advice = _ADVICE.get(error.errno or 0) or (
            f"{error.strerror or error}; check the folder and its free space, or write elsewhere"
        )
        raise ImageError(f"Cannot write {path}: {advice}.") from error


def write_bytes(path: str | Path, data: bytes) -> None:
    with atomic_write(path) as file:
        file.write(data)


@contextlib.contextmanager
def checking_before_rename(check: Callable[[], None]) -> Iterator[None]:
    """In this block, ``check`` can still call off each finished write by raising."""
    token = _last_check.set(check)
    try:
        yield
    finally:
        _last_check.reset(token)


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    """A private folder that goes when the block ends, or with the partial files."""
    folder = tempfile.TemporaryDirectory(prefix="redve-")
    with folder as name, undone_on_failure(folder.cleanup):
        yield Path(name)


@contextlib.contextmanager
def undone_on_failure(undo: Callable[[], object]) -> Iterator[None]:
    """``undo`` is called if the block raises, or if ``discard_unfinished`` is called during it."""
    _unfinished.append(undo)
    try:
        yield
    except BaseException:
        with contextlib.suppress(OSError):
            undo()
        raise
    finally:
        _unfinished.remove(undo)


def discard_unfinished() -> None:
    """Delete this process's partial files, for an exit that cannot wait for their writers."""
    for undo in _unfinished[::-1]:
        with contextlib.suppress(OSError):
            undo()


def sweep_leftovers(folder: str | Path) -> list[Path]:
    """Delete and list the partial files that killed runs left in ``folder`` (not subfolders)."""
    removed = []
    for path in Path(folder).glob(".redve-*.part"):
        with contextlib.suppress(OSError):  # Another sweep may get there first.
            if _is_abandoned(path):
                path.unlink()
                removed.append(path)
    return removed


@contextlib.contextmanager
def _write_and_rename(path: Path) -> Iterator[BinaryIO]:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".redve-{_host()}-{os.getpid()}-{os.urandom(4).hex()}.part")
    with undone_on_failure(partial.unlink):
        with partial.open("x+b") as file:
            with contextlib.suppress(OSError):  # A new file, or a disk without permissions.
                partial.chmod(stat.S_IMODE(path.stat().st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        _last_check.get()()
        partial.replace(path)
    _flush_folder(path.parent)


def _flush_folder(folder: Path) -> None:
    """Make the rename outlast a power cut, where the system allows it."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _host() -> str:
    return f"{zlib.crc32(os.fsencode(platform.node())):08x}"


def _is_abandoned(path: Path) -> bool:
    writer = _PARTIAL.fullmatch(path.name)
    if writer is None:
        return False
    if writer["host"] == _host() and not _is_running(int(writer["pid"])):
        return True
    return time.time() - path.stat().st_mtime > _ABANDONED_AFTER_SECONDS


def _is_running(pid: int) -> bool:
    import psutil

    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return not isinstance(error, psutil.NoSuchProcess)
