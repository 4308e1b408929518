"""Running a planned comparison. Solvers run one at a time, so that their times compare."""

import csv
import functools
import sys
import time
from contextlib import redirect_stdout
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

from redve_cli.batch.job import Job, Listener, Outcome
from redve_cli.compare.names import STRIP
from redve_cli.compare.operator import OperatorProblem
from redve_cli.compare.page import Section, describe_setup, make_section, render_page
from redve_cli.compare.plan import (
    ComparisonPlan,
    figure_path,
    input_copy,
    is_done,
    problem_record,
    trial_job,
)
from redve_cli.compare.plots import plot_curves
from redve_cli.compare.problem import SharedProblem
from redve_cli.compare.runs import Comparison, Run
from redve_cli.compare.strip import plot_strip
from redve_cli.compare.summary import SummaryRow
from redve_cli.compare.trials import Trial
from redve_cli.config import Settings
from redve_cli.errors import ImageError
from redve_cli.files.atomic import sweep_leftovers, write_bytes
from redve_cli.files.images import read_picture, write_picture
from redve_cli.files.picture import Picture
from redve_cli.files.tables import write_log, write_table
from redve_cli.jobs.execute import dry_run_job, failure_from
from redve_cli.jobs.figures import kernel_figures
from redve_cli.jobs.inverse import check_solvable
from redve_cli.jobs.reading import check_usable
from redve_cli.report.figures import png_bytes
from redve_cli.solvers.history import Row


def run_comparison(plan: ComparisonPlan, settings: Settings, listener: Listener) -> list[Section]:
    """Tell ``listener`` of every image, then write the summary and the report of those done."""
    with redirect_stdout(sys.stderr):  # What a user's denoiser prints must not land among the JSON.
        if settings.operator:
            check_solvable(replace(settings, simulate=False))
        else:
            check_usable(settings)
    outcomes, sections = list(plan.batch.settled), []
    for note in plan.batch.notes:
        listener.note(note)
    for outcome in outcomes:
        listener.finished(outcome)
    for image in plan.batch.jobs:
        if settings.dry_run:
            with redirect_stdout(sys.stderr):
                outcome = Outcome(image.source, image.output, "planned")
                if not settings.operator:
                    outcome = dry_run_job("restore", trial_job(image, plan.trials[0]), settings)
            listener.finished(replace(outcome, output=image.output))
            continue
        own = replace(settings, **plan.priors.get(image.output, {}))
        try:
            with redirect_stdout(sys.stderr):
                outcome, section = _compare(image, plan, own, listener)
            sections.append(section)
        except Exception as error:  # A fault in a codec or a user's denoiser must not end a batch.
            outcome = failure_from(error, image)
        outcomes.append(outcome)
        listener.finished(outcome)
    if sections:
        scores = (asdict(score) for section in sections for score in section.scores)
        write_table(plan.summary, [column.name for column in fields(SummaryRow)], scores)
        failures = [f"{each.source}: {each.error}" for each in outcomes if each.error]
        _refresh(plan.report, render_page(sections, failures, describe_setup(settings)))
    return sections


def _compare(
    image: Job, plan: ComparisonPlan, settings: Settings, listener: Listener
) -> tuple[Outcome, Section]:
    began = time.perf_counter()
    listener.advanced(image, "reading", 0)
    record, setup = (
        problem_record(image),
        describe_setup(settings).encode(errors="backslashreplace"),
    )
    if settings.skip_existing and record.is_file() and (earlier := record.read_bytes()) != setup:
        raise ImageError(
            f"{image.output} holds runs of another problem ({earlier.decode(errors='replace')}) "
            "Give the same settings, choose another -o, or pass --overwrite."
        )
    problem: SharedProblem | OperatorProblem
    if settings.operator:
        problem = OperatorProblem(image, settings)
    else:
        whole = read_picture(image.source, settings.max_pixels)
        listener.advanced(image, "estimating", 0)
        problem = SharedProblem(
            whole, replace(settings, reference=image.reference, mask=image.mask)
        )
    picture, warnings = problem.picture, list(problem.start.warnings)
    sweep_leftovers(image.output)

    def advanced(done: int, stage: str, fraction: float) -> None:
        listener.advanced(
            image, f"running {plan.trials[done].name}", (done + fraction) / len(plan.trials)
        )

    _refresh(record, setup)
    runs = []
    enlargement = 1 if settings.simulate else settings.scale or 1
    for done, trial in enumerate([*plan.trials, *_earlier_trials(image, plan.trials, settings)]):
        job = trial_job(image, trial)
        assert job.log is not None
        if is_done(job, settings):
            result = read_picture(job.output, settings.max_pixels).pages[0].pixels
            runs.append(problem.earlier_run(trial, result, _read_log(job.log)))
            continue
        pixels, run = problem.solve(trial, functools.partial(advanced, done))
        write_log(job.log, run.history)
        warnings += write_picture(job.output, picture.with_pixels([pixels]), scale=enlargement)
        if run.stop_reason == "diverged":
            warnings.append(f"{run.name} diverged; its result is its best iterate.")
        runs.append(run)
    worked = any(run.stop_reason for run in runs)
    if worked or not input_copy(image).exists():
        _write_input(image, picture.with_pixels([problem.start.observed]), settings)

    comparison = problem.comparison(image.output.relative_to(plan.folder).as_posix(), runs)
    section = make_section(comparison, _draw(image, comparison))
    figures = _figures(problem, runs, section.scores) | {"seconds": time.perf_counter() - began}
    outcome = Outcome(image.source, image.output, "ok" if worked else "skipped", figures=figures)
    return replace(outcome, warnings=tuple(dict.fromkeys(warnings))), section


def _earlier_trials(image: Job, planned: list[Trial], settings: Settings) -> list[Trial]:
    """The other runs that a resumed comparison finds in an image's folder."""
    since = problem_record(image).stat().st_mtime_ns  # an older run solved another problem
    logs = (path for path in image.output.glob("*.csv") if path.stat().st_mtime_ns >= since)
    names = {path.stem for path in logs} - {one.name for one in planned}
    trials = (Trial(name, name, None, None) for name in sorted(names))
    return [one for one in trials if is_done(trial_job(image, one), settings)]


def _write_input(image: Job, observed: Picture, settings: Settings) -> None:
    shrinking = (settings.scale or 1) if settings.simulate else 1
    write_picture(input_copy(image), observed, scale=1 / shrinking)


def _figures(
    problem: SharedProblem | OperatorProblem, runs: list[Run], scores: list[SummaryRow]
) -> dict[str, Any]:
    """Work is summed over the runs. The PSNR and the stop reason are those of the sharpest."""
    best = max(reversed(runs), key=lambda run: run.history[-1].psnr or 0)
    start = problem.start
    figures = {
        "iterations": sum(score.iterations for score in scores),
        "denoiser_calls": sum(score.denoiser_calls for score in scores),
        "stop_reason": best.stop_reason,
        "noise": start.noise,
        "psnr": best.history[-1].psnr,
        "input_psnr": start.input_psnr,
        "runs": [asdict(score) for score in scores],
    }
    if start.psf_trust is not None:
        figures |= kernel_figures(start.psf_family, start.psf.shape, start.psf_trust)
    return figures


def _draw(image: Job, comparison: Comparison) -> dict[str, bytes]:
    drawn = {name: png_bytes(figure) for name, figure in plot_curves(comparison)}
    if strip := plot_strip(comparison):
        drawn[STRIP] = png_bytes(strip)
    elif figure_path(image, STRIP).exists():
        drawn[STRIP] = figure_path(image, STRIP).read_bytes()
    for name, data in drawn.items():
        _refresh(figure_path(image, name), data)
    return drawn


def _refresh(path: Path, data: bytes) -> None:
    """Leave a file alone if resuming has not changed it."""
    if not path.exists() or path.read_bytes() != data:
        write_bytes(path, data)


def _read_log(path: Path) -> list[Row]:
    def row(cells: dict[str, str]) -> Row:
        cost, psnr, residual = (
            float(cells[name]) if cells[name] else None for name in ("cost", "psnr", "residual")
        )
        counts = int(cells["iteration"]), int(cells["denoiser_calls"])
        return Row(*counts, float(cells["seconds"]), cost, psnr, residual, cells.get("event") or "")

    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = [row(cells) for cells in csv.DictReader(file)]
    except (ValueError, KeyError, TypeError, csv.Error):
        rows = []
    if not rows:
        raise ImageError(f"{path} is not a log that redve wrote. Redo it with --overwrite.")
    return rows
