"""The pipeline: prepare, estimate, build each tile's ``Problem``, solve it, assemble."""

from redve_cli.denoisers.base import Denoiser
from redve_cli.picture.tiles import plan_tiles
from redve_cli.pipeline.inputs import Inputs, Watch
from redve_cli.pipeline.options import Options
from redve_cli.pipeline.prepare import prepare
from redve_cli.pipeline.presets import PRESETS, estimate
from redve_cli.pipeline.result import Result
from redve_cli.pipeline.setup import Setup
from redve_cli.system.blas import one_blas_thread


def run_pipeline(inputs: Inputs, options: Options, denoiser: Denoiser, watch: Watch) -> Result:
    """Restore one picture or volume."""
    with one_blas_thread():
        picture, reference, options, undo = prepare(inputs, options)

        watch.on_progress("estimating", 0)
        degradation = inputs.degradation or estimate(picture, options, denoiser)
        setup, preset = Setup(picture, degradation, options, denoiser), PRESETS[degradation.scene]

        blur, side = options.blur, options.resources.tile
        tiling, shape = preset.tiling(setup), picture.source.pixels.shape
        tiles = plan_tiles(shape, tiling, blur.scale, side, blur.periodic, blur.needs_seam)
        assembly = preset.assembly(setup, reference, watch.snapshots)
        for number, tile in enumerate(tiles):
            planes = picture.planes(tile)
            layers = picture.layers(planes, tile)
            for index, layer in enumerate(layers, number * len(layers)):
                share = watch.share(index, len(tiles) * len(layers))
                assembly.solve(layer, preset.build(setup, layer), share)
            assembly.join(tile, planes)

        watch.on_progress("restoring", 1)
        return undo(assembly.result())
