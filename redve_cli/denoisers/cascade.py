"""The cascade: networks that deblur a large picture in fewer and cheaper steps than the prior.

The first steps run at high levels, where a small network does nearly as well. The rest have a copy
of the prior that was trained for them alone. ``training/cascade_trainer.py`` makes both.
"""

from collections.abc import Mapping
from dataclasses import replace

from redve_cli.denoisers.base import SHIPPED, Planes, UnrolledWeights
from redve_cli.engine.stored import WeightFile
from redve_cli.engine.unet import UNet

WEIGHTS = SHIPPED / "cascade.npz"
DRAFT_STEPS = 2


def named_under(prefix: str, arrays: Mapping[str, Planes]) -> dict[str, Planes]:
    """The arrays whose names begin with ``prefix``, without it."""
    return {n.removeprefix(prefix): one for n, one in arrays.items() if n.startswith(prefix)}


def read_cascade(prior: UnrolledWeights, threads: int, device: str | None) -> UnrolledWeights:
    """The shipped ``prior``'s steps, with the cascade's schedules and networks."""
    arrays = WeightFile.read(WEIGHTS).arrays
    draft, final = (
        UNet(named_under(name, arrays), threads, device=device) for name in ("draft.", "final.")
    )
    schedules = {name: one.astype(float) for name, one in named_under("schedules.", arrays).items()}
    finals = max(map(len, schedules.values())) - 1 - DRAFT_STEPS
    return replace(prior, schedules=schedules, networks=(draft,) * DRAFT_STEPS + (final,) * finals)
