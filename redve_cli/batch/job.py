"""One image's work order, and how it ended."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Protocol

#: Told the stage, and the share of the job that is done.
OnProgress = Callable[[str, float], None]
Status = Literal["ok", "skipped", "failed", "planned"]


@dataclass(frozen=True, slots=True)
class Job:
    """``others`` are the same job at each further strength. ``frames`` are merged."""

    source: Path
    output: Path
    log: Path | None = None
    preview: Path | None = None
    reference: Path | None = None
    mask: Path | None = None
    others: tuple["Job", ...] = ()
    frames: tuple[Path, ...] = ()
    saved_mask: Path | None = None

    @property
    def each_strength(self) -> tuple["Job", ...]:
        return self, *self.others

    @property
    def writes(self) -> list[Path]:
        return [
            path
            for job in self.each_strength
            for path in (job.output, job.log, job.preview, job.saved_mask)
            if path
        ]

    @property
    def reads(self) -> list[Path]:
        return [path for path in (self.source, self.reference, self.mask, *self.frames) if path]


@dataclass(frozen=True, slots=True)
class Outcome:
    """``figures`` holds JSON fields, such as ``iterations``; ``exit_code`` is for a lone image."""

    source: Path
    output: Path | None
    status: Status
    error: str | None = None
    exit_code: int = 0
    figures: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def failure(job: Job, error: str, exit_code: int = 1) -> Outcome:
    return Outcome(job.source, job.output, "failed", error, exit_code)


class Work(Protocol):
    """What is done for each job. It is sent to workers, so it must be small and picklable."""

    def run(
        self, job: Job, on_progress: OnProgress, wait_for_cores: Callable[[int], int] | None = None
    ) -> Outcome:
        """Raises only if no job could be done, and then a SettingsError.

        ``wait_for_cores`` is told the result's size in pixels, and returns the cores to use.
        """

    def dry_run(self, job: Job) -> Outcome:
        """Fail as ``run`` is sure to, or give "planned". Nothing is written."""

    def objection_to(self, output: Path, source: Path) -> str | None:
        """Why an output that exists cannot be taken for this work's."""

    def for_cluster(self) -> "Work":
        """The same work, fit to run from another folder and beside other tasks."""


class Listener(Protocol):
    """Told how a run is going."""

    def advanced(self, job: Job, stage: str, fraction: float) -> None: ...

    def waiting(self) -> None:
        """Nothing has happened for a moment."""

    def finished(self, outcome: Outcome) -> None: ...

    def note(self, message: str) -> None: ...
