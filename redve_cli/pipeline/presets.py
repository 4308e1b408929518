"""What differs between a photograph and a measurement, as a table of the pipeline's stages."""

from collections.abc import Callable
from typing import NamedTuple

from redve_cli.denoisers.base import Denoiser
from redve_cli.engine.stored import estimators_on
from redve_cli.picture.layers import Observation, TileLayer
from redve_cli.picture.tiles import Tiling
from redve_cli.pipeline import model
from redve_cli.pipeline.assembly import Assembly
from redve_cli.pipeline.degradation import Degradation
from redve_cli.pipeline.frames import build as frames
from redve_cli.pipeline.measurement import build as measurement
from redve_cli.pipeline.measurement.assembly import FluxAssembly
from redve_cli.pipeline.measurement.estimate import estimate_measurement
from redve_cli.pipeline.options import Options
from redve_cli.pipeline.photograph import build as photograph
from redve_cli.pipeline.photograph.estimate import estimate_photograph
from redve_cli.pipeline.setup import Setup
from redve_cli.problem import Problem


class Preset(NamedTuple):
    """``estimate`` gives None for a picture of another kind, and ``build`` for a layer to leave."""

    estimate: Callable[[Observation, Options, Denoiser], Degradation | None]
    tiling: Callable[[Setup], Tiling]
    build: Callable[[Setup, TileLayer], Problem | None]
    assembly: type[Assembly]


PRESETS = {
    # No one picture is taken for a burst: ``merge_frames`` hands its degradation in.
    "frames": Preset(lambda *_: None, frames.tiling, frames.build, Assembly),
    "model": Preset(model.estimate, model.tiling, model.build, Assembly),
    "measurement": Preset(
        estimate_measurement, measurement.tiling, measurement.build, FluxAssembly
    ),
    "photo": Preset(estimate_photograph, photograph.tiling, photograph.build, Assembly),
}


def estimate(picture: Observation, options: Options, denoiser: Denoiser) -> Degradation:
    """By the first preset that takes the picture for its own. The last takes any."""
    found = (preset.estimate(picture, options, denoiser) for preset in PRESETS.values())
    with estimators_on(denoiser.device):
        return next(filter(None, found))
