"""One image's work order, and how it ended."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Protocol

Action = Literal["restore", "degrade", "psf"]
Status = Literal["ok", "skipped", "failed", "planned"]


@dataclass(frozen=True, slots=True)
class Job:
    action: Action
    source: Path
    output: Path
    log: Path | None = None
    preview: Path | None = None
    reference: Path | None = None
    mask: Path | None = None

    @property
    def writes(self) -> list[Path]:
        return [path for path in (self.output, self.log, self.preview) if path]

    @property
    def reads(self) -> list[Path]:
        return [path for path in (self.source, self.reference, self.mask) if path]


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


class Listener(Protocol):
    """Told how a run is going."""

    def advanced(self, job: Job, fraction: float) -> None: ...

    def finished(self, outcome: Outcome) -> None: ...

    def note(self, message: str) -> None: ...
