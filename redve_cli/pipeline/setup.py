"""What all of one picture's problems share."""

from dataclasses import dataclass

from redve_cli.denoisers.base import Denoiser
from redve_cli.operators import Grid
from redve_cli.picture.layers import Observation, TileLayer
from redve_cli.pipeline.degradation import Degradation
from redve_cli.pipeline.options import Options


@dataclass(frozen=True)
class Setup:
    picture: Observation
    degradation: Degradation
    options: Options
    denoiser: Denoiser

    @property
    def leaves_unchanged(self) -> bool:
        """Whether there is no blur or other damage to mend, and nothing else is asked."""
        found, keeps_size = self.degradation, self.options.blur.scale == 1
        return (
            (found.found_no_blur or found.is_left) and keeps_size and self.picture.ignored is None
        )

    def grid(self, layer: TileLayer) -> Grid:
        blur, (height, width, _) = self.options.blur, self.picture.source.pixels.shape
        return Grid(
            layer.planes.shape,
            blur.scale,
            blur.offset,
            periodic=blur.periodic and layer.tile.is_whole,
            workers=self.options.resources.threads,
            corner=layer.tile.corner,
            whole=(height, width),
            estimated=self.degradation.estimate is not None,
        )
