"""One image, set up once so that every solver is given the very same problem."""

from dataclasses import replace
from itertools import accumulate

import numpy as np

from redve_cli.compare.runs import Comparison, Run
from redve_cli.compare.ssim import ssim
from redve_cli.compare.strip import SNAPSHOT_ITERATIONS
from redve_cli.compare.trials import Trial, baseline_for
from redve_cli.config import Settings
from redve_cli.denoisers.base import Planes
from redve_cli.errors import ImageError
from redve_cli.files.picture import Picture
from redve_cli.files.psf_set import PsfSet
from redve_cli.jobs.arrays import shaped_like
from redve_cli.jobs.psfs import read_psfs
from redve_cli.jobs.reading import read_denoiser, read_inputs, read_options
from redve_cli.picture.samples import Pixels, as_pixels
from redve_cli.picture.source import Source
from redve_cli.pipeline.inputs import OnProgress, Watch
from redve_cli.pipeline.result import Result
from redve_cli.pipeline.run import run_pipeline
from redve_cli.pipeline.scoring import reference_for
from redve_cli.pipeline.simulation import cropped_to_scale
from redve_cli.report.display import DisplayScale, Shown, busiest_window, input_under
from redve_cli.solvers.history import Row
from redve_cli.solvers.options import SolverOptions

# Shrinking would hide what sets the solvers apart, so a larger image is shown in part.
_SHOWN_HEIGHT, _SHOWN_WIDTH = 640, 960


def _by_steps(history: list[Row], with_cost: bool) -> list[Row]:
    """Richardson-Lucy calls no denoiser, so its steps count. Its cost is not RED's."""
    rejected = accumulate(row.event == "rejected" for row in history)
    return [
        replace(row, denoiser_calls=row.iteration + wasted, cost=row.cost if with_cost else None)
        for row, wasted in zip(history, rejected, strict=True)
    ]


class SharedProblem:
    """Runs any solver on a picture's first page, with its blur and noise estimated once.

    ``start`` is a run of no steps, which also keeps the denoiser's start-up off the clock.
    """

    def __init__(self, whole: Picture, settings: Settings) -> None:
        self.picture = picture = replace(whole, pages=whole.pages[:1])
        self._page, self._inputs = picture.pages[0], read_inputs(picture, settings)[0]
        settings, self._baseline = replace(settings, depth="same"), baseline_for(settings.solvers)
        if isinstance(psfs := read_psfs(settings), PsfSet) and psfs.depth > 4:
            raise ImageError("compare takes one plane, but the PSF is a volume. Give a 2-D PSF.")
        self._denoiser, options = read_denoiser(settings), read_options(settings, picture)
        self._options, self._solver = options, replace(options.solver, exact_cost=True)
        self.start = self._restore(
            replace(self._solver, name=self._baseline, iterations=0), Watch()
        )
        if len(whole.pages) > 1:
            self.start = replace(
                self.start, warnings=(*self.start.warnings, "Only its first page is compared.")
            )
        if self.start.stop_reason == "unchanged":
            raise ImageError(
                "No blur was found in it, so there is nothing to compare. "
                "Give its blur with --psf, or use --simulate on a sharp image."
            )
        if self.start.is_measurement:
            settings = replace(settings, scene="measurement")
        elif not settings.simulate:
            settings = replace(settings, noise=self.start.equivalent_noise)
        if self.start.psf_trust is not None:
            settings = replace(settings, psf=self.start.psf_field or self.start.psf)
            settings = replace(settings, psf_origin="center", psf_sampling=None)
        self._options = read_options(settings, picture)

        self._input, scale = self._inputs.source, options.blur.scale
        if settings.simulate:
            self._reference: Source | None = cropped_to_scale(self._input, scale)
        else:
            self._reference = reference_for(self._input, self._inputs.reference, scale)
        self._window = busiest_window(self.start.image, _SHOWN_HEIGHT, _SHOWN_WIDTH)
        self._screen = DisplayScale(self._input.samples.white, self._page.cmyk)
        if self.start.is_measurement and self._input.pixels.shape[2] % 2:
            self._screen = DisplayScale.stretching(self.start.observed)

    def solve(self, trial: Trial, on_progress: OnProgress) -> tuple[Pixels, Run]:
        result = self._restore(
            trial.applied_to(self._solver), Watch(on_progress, SNAPSHOT_ITERATIONS)
        )
        if trial.solver.startswith("rl"):
            result = replace(result, history=_by_steps(result.history, self._baseline == "rl"))
        snapshots = {count: self._shown(image) for count, image in result.snapshots.items()}
        run = Run(
            trial.name,
            result.history,
            self._ssim(result.image),
            self._shown(result.image),
            result.stop_reason,
            snapshots,
        )
        return result.image, run

    def earlier_run(self, trial: Trial, image: Pixels, history: list[Row]) -> Run:
        """A run from its files. PNG has no floats, so the image may have changed its scale."""
        if image.shape[:2] != self.start.image.shape[:2]:
            raise ImageError(
                f"The earlier result of {trial.name} has another size. Redo it with --overwrite."
            )
        if image.dtype == self._input.pixels.dtype and not self._page.cmyk:
            return Run(trial.name, history, self._ssim(image), self._shown(image))
        return Run(trial.name, history, None, DisplayScale.suiting(image).show(image[self._window]))

    def comparison(self, name: str, runs: list[Run]) -> Comparison:
        is_cornered = self._options.blur.align == "corner"
        before = input_under(self.start.observed, self.start.image, self._window, is_cornered)
        reference = None
        if self._reference is not None:
            screen = DisplayScale(self._reference.samples.white, self._page.cmyk)
            if self.start.is_measurement and screen.white == self._input.samples.white:
                screen = self._screen
            reference = screen.show(self._reference.pixels[self._window])
        return Comparison(name, runs, self._screen.show(before), reference, self._notes())

    def _restore(self, solver: SolverOptions, watch: Watch) -> Result:
        options = replace(self._options, solver=solver, solvers_only=True)
        return shaped_like(
            self._page.pixels, run_pipeline(self._inputs, options, self._denoiser, watch)
        )

    def _shown(self, image: Pixels) -> Shown:
        return self._screen.show(image[self._window])

    def _ssim(self, image: Pixels) -> float | None:
        if self._reference is None:
            return None
        restored = replace(self._input, pixels=as_pixels(image))
        planes, truth = np.broadcast_arrays(self._scored(restored), self._scored(self._reference))
        return ssim(planes, truth)

    def _scored(self, source: Source) -> Planes:
        """The planes that PSNR is taken on."""
        layout = source.whole_layout(self._options.colour)
        as_luma = self._input.layout(self._options.colour).luma and layout.colours == 3
        layers = replace(layout, luma=as_luma, linear=False).split(
            source.samples.planes(source.pixels)
        )
        return layers[0] / source.samples.gain

    def _notes(self) -> list[str]:
        start = self.start
        height, width = start.image.shape[:2]
        facts = f"{width} x {height} pixels, noise {start.noise:.3g}"
        if start.psf_trust is not None:
            facts += f", a kernel estimated with trust {start.psf_trust:.2f}"
        if start.input_psnr is not None:
            facts += f". The input's PSNR is {start.input_psnr:.2f} dB"
        if height > _SHOWN_HEIGHT or width > _SHOWN_WIDTH:
            facts += ". The pictures show its most detailed part"
        return [f"{facts}.", *start.warnings]
