"""Where a comparison's files go, checked before any work. Nothing is written here."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from redve_cli.batch import guards
from redve_cli.batch.job import Job, failure
from redve_cli.batch.plan import Plan, no_images
from redve_cli.batch.sources import Companions, InputFile, find_sources
from redve_cli.compare.names import FIGURES
from redve_cli.compare.trials import Trial
from redve_cli.config import Settings
from redve_cli.config.loading import find_config
from redve_cli.errors import ImageError, SettingsError


@dataclass(frozen=True)
class Contest:
    """Each job of ``plan`` is one image, and its ``output`` is that image's folder."""

    folder: Path
    trials: list[Trial]
    plan: Plan

    @property
    def summary(self) -> Path:
        return self.folder / "summary.csv"

    @property
    def report(self) -> Path:
        return self.folder / "report.html"


def trial_job(image: Job, trial: Trial) -> Job:
    picture, log = (image.output / f"{trial.name}{suffix}" for suffix in (".png", ".csv"))
    return Job(image.source, picture, log, None, image.reference, image.mask)


def input_copy(image: Job) -> Path:
    return image.output / "input.png"


def figure_path(image: Job, name: str) -> Path:
    return image.output / "plots" / f"{name}.png"


def is_done(run: Job, settings: Settings) -> bool:
    return settings.skip_existing and all(map(os.path.isfile, run.writes))


def plan_contest(
    inputs: Sequence[str], out: str, trials: list[Trial], settings: Settings, config: str | None
) -> Contest:
    """Raises SettingsError if the plan clashes with itself or with files that exist."""
    if not out.strip():
        raise SettingsError("-o is empty. Name a folder for the results.")
    shared_files = list(guards.setting_files(settings).values())
    shared_files += [str(find_config(config))] if config else []
    found = find_sources(inputs, [out, settings.reference, settings.mask, *shared_files])
    contest = Contest(Path(out), trials, Plan.around(found))
    if not found.sources and not found.failures:
        raise no_images(inputs, contest.plan)
    references = Companions("reference", settings.reference)
    masks = Companions("mask", settings.mask)
    for source in found.sources:
        image = Job(source.path, contest.folder / _folder_name(source))
        try:
            image = replace(image, reference=references.of(source), mask=masks.of(source))
        except ImageError as error:
            contest.plan.settled.append(failure(image, str(error)))
        else:
            contest.plan.jobs.append(image)
    _check(contest, settings, [*shared_files, *(source.path for source in found.sources)])
    return contest


def _folder_name(source: InputFile) -> Path:
    # The stem of "...png" would lead out of the output folder.
    return source.name.with_suffix("") if source.name.stem.strip(".") else source.name


def _check(contest: Contest, settings: Settings, read: Sequence[str | Path]) -> None:
    images = contest.plan.jobs
    runs = [trial_job(image, trial) for image in images for trial in contest.trials]
    derived = [Job(contest.folder, path) for path in (contest.summary, contest.report)]
    for image in images:
        paths = [input_copy(image), *(figure_path(image, name) for name in FIGURES)]
        derived += [Job(image.source, path) for path in paths]
    guards.check_no_clash([*runs, *derived], read)
    guards.check_writable(path for job in (*runs, *derived) for path in job.writes)
    if settings.overwrite:
        return
    # What is drawn from the runs has to follow them when a comparison is resumed.
    to_write = [run for run in runs if not is_done(run, settings)]
    guards.check_nothing_replaced(to_write if settings.skip_existing else runs + derived, settings)
