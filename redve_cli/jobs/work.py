"""The kinds of job, in the form that a batch runs. Importing this loads none of the numerics."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from redve_cli.batch.guards import setting_files
from redve_cli.batch.job import Job, OnProgress, Outcome
from redve_cli.batch.plan import Outputs
from redve_cli.batch.sources import DEGRADED, RESTORED
from redve_cli.config import Settings
from redve_cli.jobs import Action
from redve_cli.jobs.sizes import objection_to

OUTPUTS: dict[Action, Outputs] = {
    "restore": Outputs(RESTORED, logged=True, takes_containers=True),
    "solve": Outputs(RESTORED, logged=True),
    "degrade": Outputs(DEGRADED),
    "psf": Outputs(RESTORED, are_pictures=False),
}


@dataclass(frozen=True)
class FileWork:
    action: Action
    settings: Settings

    def run(
        self, job: Job, on_progress: OnProgress, wait_for_cores: Callable[[int], int] | None = None
    ) -> Outcome:
        from redve_cli.jobs.execute import run_job

        return run_job(self.action, job, self.settings, on_progress, wait_for_cores)

    def dry_run(self, job: Job) -> Outcome:
        from redve_cli.jobs.execute import dry_run_job

        settings = self.settings
        if settings.scheduler:  # The denoiser and its device may exist only on the workers.
            settings = replace(settings, denoiser="median", weights=None, model=None, device=None)
        return dry_run_job(self.action, job, settings)

    def objection_to(self, output: Path, source: Path) -> str | None:
        if self.action in ("psf", "solve", "merge"):
            return None
        return objection_to(output, source, self.action, self.settings)

    def for_cluster(self) -> "FileWork":
        files: dict[str, Any] = {
            name: str(Path(path).absolute()) for name, path in setting_files(self.settings).items()
        }
        if "operator" in files:
            files["operator"] = (
                f"{str(self.settings.operator).partition(':')[0]}:{files['operator']}"
            )
        # Dask's own threads fill the cores, so a task takes one unless told otherwise.
        return replace(self, settings=replace(self.settings, jobs=self.settings.jobs or 1, **files))
