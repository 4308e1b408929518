"""The cascade: networks that deblur a large picture in fewer and cheaper steps than the prior.

The first steps run at high levels, where a small network does nearly as well. The rest have a copy
of the prior that was trained for them alone. ``training/cascade_trainer.py`` makes both.
"""

from dataclasses import replace

from redve_cli.denoisers.base import SHIPPED, UnrolledWeights
from redve_cli.denoisers.unet import named_under, unet_denoiser
from redve_cli.engine.stored import WeightFile

WEIGHTS = SHIPPED / "cascade.npz"
DRAFT_STEPS = 2


def read_cascade(prior: UnrolledWeights, threads: int, device: str | None) -> UnrolledWeights:
    """The shipped ``prior``'s steps, with the cascade's schedules and networks."""
    arrays = WeightFile.read(WEIGHTS).arrays
    draft, final = (unet_denoiser(name, arrays, threads, device) for name in ("draft.", "final."))
    schedules = {name: one.astype(float) for name, one in named_under("schedules.", arrays).items()}
    finals = max(map(len, schedules.values())) - 1 - DRAFT_STEPS
    return replace(prior, schedules=schedules, networks=(draft,) * DRAFT_STEPS + (final,) * finals)
