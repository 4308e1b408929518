"""The pipeline: prepare, estimate, build each tile's ``Problem``, solve it, assemble."""

from redve_cli.denoisers.base import Denoiser
from redve_cli.operators.planes import Planes
from redve_cli.picture.tiles import Tile, plan_tiles
from redve_cli.pipeline.assembly import SolvedLayer
from redve_cli.pipeline.inputs import Inputs, Watch, watched_map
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

        def solved(tile: Tile, watch: Watch) -> tuple[Tile, Planes, list[SolvedLayer]]:
            layers = picture.layers(planes := picture.planes(tile), tile)
            return (
                tile,
                planes,
                [
                    assembly.solve(
                        layer, preset.build(setup, layer), watch.share(index, len(layers))
                    )
                    for index, layer in enumerate(layers)
                ],
            )

        at_once = min(tiling.at_once, len(tiles), options.resources.threads)
        for parts in watched_map(solved, tiles, watch, at_once):
            assembly.join(*parts)

        watch.on_progress("restoring", 1)
        return undo(assembly.result(at_once))
