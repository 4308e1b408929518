"""``restore``: find what is wrong with a picture, and send it down the pipeline for that alone."""

from dataclasses import dataclass, replace
from typing import Any

from redve_cli.denoisers.base import Denoiser
from redve_cli.engine.stored import estimators_on
from redve_cli.operators.planes import Mask
from redve_cli.pipeline.degradation import Degradation
from redve_cli.pipeline.fading import without_fading
from redve_cli.pipeline.inputs import Inputs, Watch
from redve_cli.pipeline.options import Options
from redve_cli.pipeline.photograph.noise import examined
from redve_cli.pipeline.prepare import prepare
from redve_cli.pipeline.presets import estimate
from redve_cli.pipeline.result import Result
from redve_cli.pipeline.run import run_pipeline
from redve_cli.pipeline.scratches import looks_scratched, without_scratches
from redve_cli.system.blas import one_blas_thread

_WORTH_A_SEARCH, _PLAINLY_BLURRED = 0.05, 0.9  # probabilities
_BLUR_LEFT = (
    "it looks blurred, but no kernel could be trusted, so the blur is left; --mend auto,blur "
    "takes the best one, and --preview shows the others"
)


@dataclass(frozen=True)
class Treatment:
    """What ``restore`` found, and how it mends that.

    Attributes:
        inputs: With the ``scratches`` filled in.
        degradation, psf: For the pipeline. The PSF is ``auto`` where a blur was found.
    """

    inputs: Inputs
    scratches: Mask | None
    degradation: Degradation
    psf: Any
    found: list[str]
    warnings: tuple[str, ...] = ()


def restore(inputs: Inputs, options: Options, denoiser: Denoiser, watch: Watch) -> Result:
    """Run the pipeline. With ``options.mend``, only for the damage that is found or named."""
    if not options.mend:
        return run_pipeline(inputs, options, denoiser, watch)
    treatment = inputs.degradation or treatment_for(inputs, options, denoiser, watch)
    filled = replace(treatment.inputs, degradation=treatment.degradation)
    result = run_pipeline(filled, options.with_psf(treatment.psf), denoiser, watch)
    if "fading" in options.mend:
        result = result.with_images(lambda image: without_fading(image, inputs.source))
    if result.stop_reason == "unchanged" and (treatment.found or "fading" in options.mend):
        result = replace(result, stop_reason="schedule", algorithm="network")
    return replace(
        result,
        observed=result.observed if options.simulate else inputs.source.pixels,
        found=treatment.found,
        scratches=treatment.scratches,
        degradation=treatment,
        warnings=(*treatment.warnings, *result.warnings),
    )


def treatment_for(
    inputs: Inputs, options: Options, denoiser: Denoiser, watch: Watch, finds_scratches: bool = True
) -> Treatment:
    """Scratches come first, since a deconvolution would spread them; then blur; then noise."""
    watch.on_progress("estimating", 0)
    with one_blas_thread(), estimators_on(denoiser.device):
        if options.blur.is_given or options.simulate:
            degradation = degradation_of(inputs, options, denoiser)
            return Treatment(inputs, None, degradation, options.blur.psf, degradation.faults)
        asked, is_auto, scratches = options.mend, "auto" in options.mend, None
        unmasked = replace(inputs, mask=None, reference=None)
        picture = prepare(unmasked, options.in_place()).picture
        diagnosis, threads = examined(picture).diagnosis, options.resources.threads
        seen = diagnosis.likely_faults if is_auto else []
        if finds_scratches and (
            "scratches" in asked
            or inputs.mask is not None
            or (is_auto and looks_scratched(picture, diagnosis, denoiser, threads))
        ):
            inputs, scratches = without_scratches(inputs, options, denoiser)

        softness = (1 - diagnosis.blurs["none"]) * is_auto
        searched = _searched(inputs, options, denoiser, softness)
        found = [name for name in ("noise", "compression") if name in (*seen, *asked)]
        found = ["noise", *found] if options.noise.level and "noise" not in found else found
        rest = found + ["scratches"] * (scratches is not None)
        if searched and _is_mended(searched, options):
            return Treatment(inputs, scratches, searched, "auto", searched.faults[:1] + rest)

        plain = options.without_blur()
        degradation = replace(
            degradation_of(inputs, plain, denoiser),
            is_left=not found,
            offers=searched.estimate.candidates if searched and searched.estimate else (),
        )
    is_missed = softness > _PLAINLY_BLURRED and options.blur.scale == 1 and not degradation.detector
    return Treatment(
        inputs, scratches, degradation, plain.blur.psf, rest, (_BLUR_LEFT,) * is_missed
    )


def degradation_of(inputs: Inputs, options: Options, denoiser: Denoiser) -> Degradation:
    """What the pipeline would estimate."""
    picture, _, options, _ = prepare(inputs, options)
    return estimate(picture, options, denoiser)


def _searched(
    inputs: Inputs, options: Options, denoiser: Denoiser, softness: float
) -> Degradation | None:
    """The blind search's result; or None, if there is no sign of a blur and the user named none."""
    if not (softness > _WORTH_A_SEARCH or options.blur.is_insisted_on or inputs.region is not None):
        return None
    return degradation_of(inputs, options.with_psf("auto"), denoiser)


def _is_mended(searched: Degradation, options: Options) -> bool:
    """Stars always have a width, and a small picture's softness is the enlarger's to undo."""
    family = searched.estimate.family if searched.estimate else "none"
    if options.blur.is_insisted_on:
        return family != "none"
    return family == "shake" if options.blur.scale > 1 else family not in ("none", "stars")
