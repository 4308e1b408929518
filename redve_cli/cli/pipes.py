"""``-`` as INPUT or OUT. Each stream passes through a temporary file, so a job is as any other.

Nothing reaches standard output until the whole picture is ready.
"""

import os
import shutil
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

from redve_cli.batch.guards import identity, setting_files
from redve_cli.batch.job import Job, Listener, Outcome
from redve_cli.batch.plan import Plan
from redve_cli.config import Settings
from redve_cli.errors import ImageError, RedveError, SettingsError
from redve_cli.files import images
from redve_cli.files.atomic import scratch_folder
from redve_cli.files.formats import suffix_of, written_suffix
from redve_cli.files.limits import PixelBudget

STREAM = "-"
_CHUNK_BYTES = 2**20


@dataclass(frozen=True)
class Pipes:
    """The INPUT and OUT to plan with, and the files in them that stand for a stream."""

    inputs: Sequence[str]
    output: str | None
    stdin: Path | None = None
    stdout: Path | None = None

    @property
    def are_used(self) -> bool:
        return bool(self.stdin or self.stdout)

    def check(self, plan: Plan, settings: Settings) -> None:
        """A redirected stream is a file too, and an input is never written to."""
        for job in plan.jobs:
            if self.stdin and _file_behind(sys.stdin) in {identity(path) for path in job.writes}:
                raise SettingsError(
                    "An output is the file on standard input, and an input is never overwritten. "
                    "Choose another place with -o or --log."
                )
            reads = [*job.reads, *map(Path, setting_files(settings).values())]
            if self.stdout and _file_behind(sys.stdout) in {identity(path) for path in reads}:
                raise SettingsError("Standard output goes to an input. Redirect it elsewhere.")

    def around(self, listener: Listener) -> Listener:
        return _Relay(self, listener) if self.are_used else listener


@contextmanager
def piped(
    inputs: Sequence[str], output: str | None, settings: Settings, *, of_pictures: bool
) -> Iterator[Pipes]:
    """Gives the INPUT and OUT to plan with, in which a temporary file stands for each ``-``."""
    reads = STREAM in inputs
    writes = output == STREAM or (reads and output is None)
    if not reads and not writes:
        yield Pipes(inputs, output)
        return
    _check_usage(inputs, settings, reads, writes)
    if writes and of_pictures and sys.stdout.isatty():
        raise SettingsError("Standard output is a terminal. Redirect it, or name a file with -o.")
    with scratch_folder() as folder:
        stdin = _spooled(sys.stdin.buffer, folder, settings.max_pixels) if reads else None
        source, stdout = stdin or Path(inputs[0]), None
        if writes:
            if not of_pictures:
                suffix = f".{settings.format or 'txt'}"
            elif settings.format:
                suffix = images.named_suffix(settings.format)
            else:
                suffix = _own_suffix(source)
            stdout = folder / f"stdout{suffix}"
        yield Pipes([str(source)], str(stdout) if stdout else output, stdin, stdout)


def _check_usage(inputs: Sequence[str], settings: Settings, reads: bool, writes: bool) -> None:
    if (reads and sys.stdin is None) or (writes and sys.stdout is None):
        raise SettingsError("The stream that - stands for is closed. Name a file.")
    if len(inputs) > 1 or (not reads and os.path.isdir(inputs[0])):  # noqa: PTH112
        raise SettingsError("A pipe carries one image. With -, give one INPUT that is no folder.")
    if reads and sys.stdin.isatty():
        raise SettingsError("Standard input is a terminal. Pipe an image in, or name a file.")
    if settings.scheduler:
        raise SettingsError("A cluster cannot reach a pipe. Leave out --scheduler, or name files.")
    if writes and settings.json:
        raise SettingsError("--json and the image would share standard output. Name a file: -o.")
    if writes and (settings.page or len(settings.strengths) > 1):
        raise SettingsError("--page and several strengths each write more files. Name one with -o.")
    if writes and settings.preview:
        raise SettingsError("A preview is written beside the output. Name a file with -o.")


def _spooled(stream: BinaryIO, folder: Path, max_pixels: int) -> Path:
    """A stream may never end, so it is given up as soon as it cannot be an image."""
    most_bytes = PixelBudget(max_pixels).most_bytes
    path = folder / "stdin"
    with path.open("w+b") as file:
        file.write(stream.read(_CHUNK_BYTES))
        file.seek(0)
        try:
            suffix = images.known_format(file).suffixes[0]
        except ImageError as error:
            raise ImageError(f"Cannot read standard input: {error}") from None
        file.seek(0, os.SEEK_END)
        while chunk := stream.read(_CHUNK_BYTES):
            if file.tell() + len(chunk) > most_bytes:
                raise ImageError(
                    f"Cannot read standard input: it is too large (over {most_bytes:,} bytes). "
                    "Raise --max-pixels if you trust it and have the memory."
                )
            file.write(chunk)
    return path.rename(path.with_suffix(suffix))


def _own_suffix(source: Path) -> str:
    """By its contents. A file that cannot be read is left for its job to report."""
    with suppress(RedveError), images.reading(source) as file:
        suffixes = images.known_format(file).suffixes
        return written_suffix(source if suffix_of(source) in suffixes else f"a{suffixes[0]}")
    return ".png"


def _file_behind(stream: object) -> tuple[int, int] | None:
    try:
        status = os.fstat(stream.fileno())  # type: ignore[attr-defined]
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


@dataclass(frozen=True)
class _Relay:
    """Sends the finished picture on, and keeps the temporary names from the user."""

    pipes: Pipes
    listener: Listener

    def advanced(self, job: Job, stage: str, fraction: float) -> None:
        self.listener.advanced(replace(job, source=self._shown(job.source)), stage, fraction)

    def waiting(self) -> None:
        self.listener.waiting()

    def note(self, message: str) -> None:
        self.listener.note(self._reworded(message))

    def finished(self, outcome: Outcome) -> None:
        if self.pipes.stdout and outcome.status == "ok":
            with self.pipes.stdout.open("rb") as file:
                shutil.copyfileobj(file, sys.stdout.buffer)
            sys.stdout.buffer.flush()
        shown = replace(
            outcome,
            source=self._shown(outcome.source),
            output=outcome.output and self._shown(outcome.output),
            error=outcome.error and self._reworded(outcome.error),
        )
        self.listener.finished(shown)

    def _shown(self, path: Path) -> Path:
        return Path(STREAM) if path in (self.pipes.stdin, self.pipes.stdout) else path

    def _reworded(self, text: str) -> str:
        for path, name in ((self.pipes.stdin, "input"), (self.pipes.stdout, "output")):
            text = text.replace(str(path), f"standard {name} ({STREAM})") if path else text
        return text
