"""The pipeline for a measurement: its blur, its detector, each block's solution, its numbers."""

from dataclasses import replace
from typing import Any

import numpy as np

from redve_cli.denoisers.base import Denoiser
from redve_cli.groups import Recipe, Solver
from redve_cli.operators import Psf, typical_kernel
from redve_cli.operators.planes import Planes
from redve_cli.picture.colour import enlarged
from redve_cli.picture.layers import Layered
from redve_cli.picture.source import Source
from redve_cli.restore.measured.blockwise import solve_blocks, truth_of
from redve_cli.restore.measured.blur import FoundBlur, blur_of
from redve_cli.restore.measured.detector import Detector, detector_of, noise_facts
from redve_cli.restore.measured.layer import Layer, layer_of
from redve_cli.restore.measured.smoothing import PLANE, VOLUME
from redve_cli.restore.measured.storing import FEW_STEPS, Storage
from redve_cli.restore.result import Result
from redve_cli.restore.scoring import merged
from redve_cli.restore.solution import Watch
from redve_cli.solvers.history import Algorithm
from redve_cli.variance import Variance


def restore_measurement(
    picture: Layered,
    reference: Source | None,
    recipe: Recipe,
    denoiser: Denoiser,
    watch: Watch,
    found: object = None,
) -> Result | None:
    """None for a picture that turns out to be a photograph after all.

    ``found`` is that of an earlier result for the same picture.
    """
    source, samples, scale = picture.source, picture.samples, recipe.blur.scale
    planes = picture.planes()
    first, *others = picture.layout.split(planes)
    layer = layer_of(picture, first)
    blur = found if isinstance(found, FoundBlur) else blur_of(picture, layer, recipe)
    if blur is None:
        return None
    if "psf_stars" in blur.facts and not layer.is_raw:
        layer = replace(layer, is_wide=True)
    if blur.facts.get("psf_family") == "none" and scale == 1 and picture.ignored is None:
        recipe = replace(recipe, solver=replace(recipe.solver, iterations=0))
    detector = detector_of(picture, layer, recipe, blur.allowance)

    truth = None if reference is None else truth_of(reference, picture, recipe)
    images, solutions = solve_blocks(layer, blur.psf, detector, recipe, denoiser, watch, truth)
    rest = [_restored_alone(picture, each, blur.psf, recipe, denoiser) for each in others]

    is_coarse = detector.bright - detector.floor < FEW_STEPS * samples.step and not layer.is_wide
    as_float = recipe.depth == "float" or (recipe.depth == "auto" and is_coarse)
    spills = VOLUME if source.is_volume else PLANE if layer.is_wide else ()
    storage, plain = Storage(samples, as_float, spills), enlarged(planes, scale)
    stored = {
        key: storage.pixels(picture.layout.join([image, *rest], plain))
        for key, image in images.items()
    }
    history = merged([each.history for each in solutions], [each.x.size for each in solutions])
    if truth and source.is_volume:  # its total was matched after the last step was scored
        history[-1] = replace(history[-1], psnr=truth((slice(None),) * 3)(images[None]))
    reason = max((each.stop_reason for each in solutions), key=lambda each: each == "diverged")
    unchanged = blur.facts.get("psf_family") == "none" and len(history) == 1
    observed = source.pixels
    if observed.dtype != samples.dtype:
        observed = samples.pixels(samples.planes(observed))
    notes = [blur.note, *_notes(picture, storage, images[None], is_coarse, reason == "diverged")]
    if recipe.prior.grain:
        notes.append("It is a measurement, so --grain was not used. --scene photo would use it.")
    facts: dict[str, Any] = {"psf_trust": None, **blur.facts}
    facts |= noise_facts(detector.variance, samples.white)
    return Result(
        image=observed.copy() if unchanged else stored[None],
        history=history,
        stop_reason="unchanged" if unchanged else reason,
        noise=detector.noise / samples.gain,
        psf=blur.psf.kernel if source.is_volume else typical_kernel(blur.psf),
        observed=observed,
        psnr=history[-1].psnr,
        input_psnr=None if truth is None else truth((slice(None),) * 3)(enlarged(first, scale)),
        warnings=tuple(filter(None, notes[:1] if unchanged else notes)),
        snapshots={key: image for key, image in stored.items() if key is not None},
        is_measurement=True,
        noise_model="gaussian" if facts.get("gain") is None else "poisson",
        algorithm="none" if unchanged else _algorithm(recipe.solver),
        found=blur,
        **facts,
    )


def _algorithm(solver: Solver) -> Algorithm:
    if solver.is_richardson_lucy:
        return "richardson-lucy"
    return "annealed" if solver.name == "auto" else "red"


def _restored_alone(
    picture: Layered, planes: Planes, psf: Psf, recipe: Recipe, denoiser: Denoiser
) -> Planes:
    """Alpha, or black ink."""
    if not np.ptp(planes):
        return enlarged(planes, recipe.blur.scale)
    layer = Layer(planes, None, None, is_wide=False)
    detector = Detector(Variance(0, 1), floor=0, typical=128, bright=255)
    return solve_blocks(layer, psf, detector, recipe, denoiser, Watch(), None)[0][None]


def _notes(
    picture: Layered, storage: Storage, image: Planes, is_coarse: bool, diverged: bool
) -> list[str]:
    notes = []
    if picture.ignored is not None and not np.isfinite(picture.source.pixels).all():
        notes.append("Pixels that were NaN or infinite were filled in from their surroundings.")
    if diverged:
        notes.append("The solver diverged; this is its last finite image. Try --solver auto.")
    if storage.overflows(image):
        notes.append(
            f"Some peaks passed the top of {picture.samples.dtype}, so their light was spread to "
            "the pixels beside them. --depth float keeps them whole."
        )
    if is_coarse and storage.as_float:
        notes.append("It holds so few counts that the result is in floats. --depth same rounds it.")
    elif is_coarse:
        notes.append(
            "It holds so few counts that rounding loses much of the result. A .tif or .fits with "
            "--depth float keeps it."
        )
    return notes
