"""One image under ``--operator``, set up once so that every solver is given the same problem."""

from dataclasses import replace
from typing import Any

import numpy as np

from redve_cli.batch.job import Job
from redve_cli.compare.runs import Comparison, Run
from redve_cli.compare.ssim import ssim
from redve_cli.compare.strip import SNAPSHOT_ITERATIONS
from redve_cli.compare.trials import Trial
from redve_cli.config import Settings
from redve_cli.errors import ImageError
from redve_cli.files.arrays import read_array
from redve_cli.files.picture import Picture
from redve_cli.jobs.inverse import solve_arrays
from redve_cli.jobs.operators import read_operator
from redve_cli.operators.linear.base import Array, is_colour
from redve_cli.operators.linear.checked import functions_of
from redve_cli.pipeline.inputs import OnProgress, Watch
from redve_cli.pipeline.result import Result
from redve_cli.report.display import DisplayScale, Shown
from redve_cli.solvers.history import Row


class OperatorProblem:
    """It has the members of ``SharedProblem``. Pictures show magnitudes, and a middle slice."""

    def __init__(self, job: Job, settings: Settings) -> None:
        given = read_array(job.source, settings.max_pixels)
        self._settings = replace(settings, simulate=False, reference=None, log="exact cost")
        self._truth: Any
        self._noise: Any
        if settings.simulate:
            self._truth, self._settings = given, replace(self._settings, shape=given.shape)
            self._operator = read_operator(settings, given.shape)
            self._noise = 0 if isinstance(settings.noise, str) else settings.noise
            self._y = self._simulated(given)
        else:
            self._y, self._noise = given, settings.noise
            self._truth = job.reference and read_array(job.reference, settings.max_pixels)
            self._operator = read_operator(settings, settings.shape, given)
        start = self._solve(Watch(), solver="fp", iterations=0)
        self._noise = start.noise
        self._white = float(np.abs(start.image if self._truth is None else self._truth).max()) or 1
        self.start = replace(start, observed=self._pixels(start.image))
        self.picture = Picture.of(self.start.observed)

    def solve(self, trial: Trial, on_progress: OnProgress) -> tuple[Array, Run]:
        watch = Watch(on_progress, SNAPSHOT_ITERATIONS)
        result = self._solve(watch, solver=trial.solver, warmup=trial.warmup, order=trial.order)
        snapshots = {n: _shown(self._pixels(image)) for n, image in result.snapshots.items()}
        pixels = self._pixels(result.image)
        run = self.earlier_run(trial, pixels, result.history)
        return pixels, replace(run, stop_reason=result.stop_reason, snapshots=snapshots)

    def earlier_run(self, trial: Trial, image: Array, history: list[Row]) -> Run:
        if image.shape != self.start.observed.shape:
            raise ImageError(
                f"The earlier result of {trial.name} has another size. Redo it with --overwrite."
            )
        similarity = None
        if self._truth is not None:
            pair = image, self._pixels(self._truth)
            similarity = ssim(
                *(np.atleast_3d(one).T.astype(np.float32) / np.float32(257) for one in pair)
            )
        return Run(trial.name, history, similarity, _shown(image))

    def comparison(self, name: str, runs: list[Run]) -> Comparison:
        truth = None if self._truth is None else _shown(self._pixels(self._truth))
        note = f"Shape {self.start.image.shape}, noise {self._noise:.3g}. The input is the start."
        return Comparison(name, runs, _shown(self.start.observed), truth, [note])

    def _simulated(self, truth: Array) -> Array:
        """The noise goes into each sample that the operator measures."""
        forward, rng = (
            functions_of(self._operator, None, truth.shape)[0],
            np.random.default_rng(self._settings.seed),
        )
        y = np.asarray(forward(truth.astype(np.result_type(truth, float))))
        real, imaginary = self._noise * rng.standard_normal((2, *y.shape))
        measured = forward(rng.standard_normal(truth.shape)) != 0
        return np.asarray(y + measured * (real + 1j * imaginary if np.iscomplexobj(y) else real))

    def _solve(self, watch: Watch, **chosen: Any) -> Result:
        settings = replace(self._settings, **chosen)
        return solve_arrays(
            self._y, self._operator, settings, noise=self._noise, reference=self._truth, watch=watch
        )

    def _pixels(self, image: Array) -> Array:
        plane = image if image.ndim == 2 or is_colour(image.shape) else image[len(image) // 2]
        plane = np.abs(plane) if np.iscomplexobj(plane) else plane
        return np.asarray(np.rint(65535 * (plane / self._white).clip(0, 1)), np.uint16)


def _shown(pixels: Array) -> Shown:
    return DisplayScale(65535).show(pixels)
