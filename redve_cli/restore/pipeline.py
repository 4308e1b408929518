"""The pipeline: picture, degradation, problem, solution, picture. No stage goes back for more."""

from dataclasses import replace

from redve_cli.denoisers.base import Denoiser
from redve_cli.groups import Recipe
from redve_cli.picture.holes import ignored_pixels
from redve_cli.picture.layers import Layered
from redve_cli.picture.source import Source
from redve_cli.restore.assembly import Assembly, check_result_size
from redve_cli.restore.inputs import Inputs
from redve_cli.restore.letterbox import cut_out, letterbox, put_back
from redve_cli.restore.measured.recognition import is_asked_for, looks_measured
from redve_cli.restore.methods import choose_method
from redve_cli.restore.result import Result
from redve_cli.restore.scoring import reference_for, score_for
from redve_cli.restore.simulation import simulated
from redve_cli.restore.slips import likely_slips
from redve_cli.restore.solution import Watch
from redve_cli.system.blas import one_blas_thread


def restore(inputs: Inputs, recipe: Recipe, denoiser: Denoiser, watch: Watch) -> Result:
    scale, window = recipe.blur.scale, letterbox(inputs, recipe)
    if window is None or denoiser.schedule is not None:  # format 1 gives what it always gave
        return _restore(inputs, recipe, denoiser, watch)
    check_result_size(inputs.source, scale, recipe.resources.max_pixels)
    result = _restore(cut_out(inputs, window, scale), recipe, denoiser, watch)
    return put_back(result, inputs.source.pixels, window, scale)


def _restore(inputs: Inputs, recipe: Recipe, denoiser: Denoiser, watch: Watch) -> Result:
    blur, noise, colour, resources = recipe.blur, recipe.noise, recipe.colour, recipe.resources
    reference: Source | None
    with one_blas_thread():
        if recipe.simulate:
            source, reference, noise = simulated(inputs.source, blur, noise, colour)
        else:
            source = inputs.source
            check_result_size(source, blur.scale, resources.max_pixels)
            reference = reference_for(source, inputs.reference, blur.scale)
        picture = Layered(source, source.layout(colour), ignored_pixels(source.pixels, inputs.mask))

        watch.on_progress("estimating", 0)
        if is_asked_for(recipe) or looks_measured(picture, recipe):
            from redve_cli.restore.measured.pipeline import restore_measurement

            as_noisy = replace(recipe, noise=noise)
            found = inputs.found
            if measured := restore_measurement(
                picture, reference, as_noisy, denoiser, watch, found
            ):
                return measured
        method = choose_method(picture, replace(recipe, noise=noise), denoiser, inputs.found)
        assembly = Assembly(picture, blur.scale, watch.snapshots)
        for number, tile in enumerate(method.tiles):
            planes = picture.planes(tile)
            layers = picture.layers(planes, tile)
            score = score_for(reference, picture, colour, tile.target(blur.scale))
            parts = []
            for index, layer in enumerate(layers):
                share = watch.share(number * len(layers) + index, len(method.tiles) * len(layers))
                parts.append(method.solve(layer, score, share))
            assembly.add(tile, parts, method.plainly_enlarged(planes, tile))
        watch.on_progress("restoring", 1)
        result = assembly.result(method.degradation, method.leaves_unchanged)
        slips = likely_slips(picture, blur, method.degradation)
        return replace(result, warnings=result.warnings + slips)
