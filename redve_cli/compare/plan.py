"""Where a comparison's files go, checked before any work. Nothing is written here."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

from redve_cli.batch import guards
from redve_cli.batch.job import Job
from redve_cli.batch.plan import Plan, find_inputs, no_images
from redve_cli.batch.sources import InputFile
from redve_cli.compare.names import FIGURES
from redve_cli.compare.trials import Trial
from redve_cli.config import Settings
from redve_cli.errors import SettingsError


@dataclass(frozen=True)
class ComparisonPlan:
    """Each job of ``batch`` is one image, and its ``output`` is that image's folder.

    In a sweep of the prior an image has a job for each variant. ``priors`` has their settings.
    """

    folder: Path
    trials: list[Trial]
    batch: Plan
    priors: dict[Path, dict[str, Any]] = field(default_factory=dict)

    @property
    def summary(self) -> Path:
        return self.folder / "summary.csv"

    @property
    def report(self) -> Path:
        return self.folder / "report.html"


def trial_job(image: Job, trial: Trial) -> Job:
    """The files that one solver reads and writes for one image."""
    picture, log = (image.output / f"{trial.name}{suffix}" for suffix in (".png", ".csv"))
    return Job(image.source, picture, log, None, image.reference, image.mask)


def input_copy(image: Job) -> Path:
    return image.output / "input.png"


def problem_record(image: Job) -> Path:
    return image.output / "problem.txt"


def figure_path(image: Job, name: str) -> Path:
    return image.output / "plots" / f"{name}.png"


def is_done(run: Job, settings: Settings) -> bool:
    return settings.skip_existing and all(map(os.path.isfile, run.writes))


def plan_comparison(
    inputs: Sequence[str],
    out: str,
    trials: list[Trial],
    priors: Sequence[dict[str, Any]],
    settings: Settings,
    config: str | None,
) -> ComparisonPlan:
    """Raises SettingsError if the plan clashes with itself or with files that exist."""
    if not out.strip():
        raise SettingsError("-o is empty. Name a folder for the results.")
    found, shared_files = find_inputs(inputs, out, settings, config)
    plan = ComparisonPlan(Path(out), trials, Plan.around(found))
    if not found.sources and not found.failures:
        raise no_images(inputs, plan.batch)
    plan.batch.jobs += plan.batch.paired(
        found.sources, lambda one: Job(one.path, plan.folder / _folder_name(one)), settings
    )
    if len(priors) > 1:
        images, plan.batch.jobs[:] = list(plan.batch.jobs), []
        for image, prior in product(images, priors):
            name = "-".join(f"{key.split('_')[-1]}{one:g}" for key, one in prior.items() if one)
            plan.batch.jobs.append(replace(image, output=image.output / name))
            plan.priors[image.output / name] = prior
    _check(plan, settings, [*shared_files, *(source.path for source in found.sources)])
    return plan


def _folder_name(source: InputFile) -> Path:
    # The stem of "...png" would lead out of the output folder.
    return source.name.with_suffix("") if source.name.stem.strip(".") else source.name


def _check(plan: ComparisonPlan, settings: Settings, read: Sequence[str | Path]) -> None:
    images = plan.batch.jobs
    runs = [trial_job(image, trial) for image in images for trial in plan.trials]
    derived = [Job(plan.folder, path) for path in (plan.summary, plan.report)]
    for image in images:
        paths = [
            input_copy(image),
            problem_record(image),
            *(figure_path(image, name) for name in FIGURES),
        ]
        derived += [Job(image.source, path) for path in paths]
    guards.check_no_clash([*runs, *derived], read)
    guards.check_writable(path for job in (*runs, *derived) for path in job.writes)
    if settings.overwrite:
        return
    # What is drawn from the runs has to follow them when a comparison is resumed.
    to_write = [run for run in runs if not is_done(run, settings)]
    guards.check_nothing_replaced(to_write if settings.skip_existing else runs + derived, settings)
