"""From the flat settings to the small groups that the numerics take."""

import math
from dataclasses import fields
from typing import Any, TypeVar

from redve_cli.config.settings import Settings
from redve_cli.groups import Blur, Colour, Noise, Prior, Recipe, Resources, Solver
from redve_cli.system.resources import threads

Group = TypeVar("Group")


def _noise(settings: Settings) -> Noise:
    if not isinstance(settings.noise, str):
        return Noise(level=settings.noise, seed=settings.seed)
    model, _, numbers = settings.noise.partition(":")
    gain, read, *_ = [*(float(text) for text in numbers.split(",") if text), None, None]
    return Noise(level=None, seed=settings.seed, model=model, gain=gain, read=read)


def grouped(settings: Settings, psf: Any = None) -> Recipe:
    """``psf`` stands for ``settings.psf``, which may name a file that the caller has read."""

    def group(kind: type[Group], **derived: Any) -> Group:
        names = (field.name for field in fields(kind) if field.name not in derived)  # type: ignore[arg-type]
        return kind(**{name: getattr(settings, name) for name in names}, **derived)

    scale = settings.scale or 1
    # With no blur to model, neither the tone curve nor alpha mixes neighbouring pixels.
    unblurred = scale == 1 and isinstance(psf, str) and psf == "none"
    return Recipe(
        blur=group(Blur, psf=psf, doubt=None, scale=math.ceil(scale)),
        noise=_noise(settings),
        colour=group(
            Colour, linear_light=settings.linear_light and not unblurred, straight_alpha=unblurred
        ),
        prior=group(Prior, strength=settings.strengths[0]),
        solver=group(Solver, name=settings.solver, exact_cost=settings.log is not None),
        resources=group(Resources, threads=threads(settings.jobs)),
        simulate=settings.simulate,
        scene=settings.scene,
        depth=settings.depth,
        fractional_scale=scale if scale % 1 else None,
    )
