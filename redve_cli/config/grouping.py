"""From the flat settings to the small groups that the numerics take."""

import math
from dataclasses import fields
from typing import Any, TypeVar

from redve_cli.config.settings import Settings
from redve_cli.groups import Blur, Colour, Noise, Prior, Recipe, Resources, Solver
from redve_cli.machine import threads

Group = TypeVar("Group")


def grouped(settings: Settings, psf: Any = None) -> Recipe:
    """``psf`` stands for ``settings.psf``, which may name a file that the caller has read."""

    def group(kind: type[Group], **derived: Any) -> Group:
        names = (field.name for field in fields(kind) if field.name not in derived)  # type: ignore[arg-type]
        return kind(**{name: getattr(settings, name) for name in names}, **derived)

    scale = settings.scale or 1
    return Recipe(
        blur=group(Blur, psf=psf, doubt=None, scale=math.ceil(scale)),
        noise=group(Noise, level=None if isinstance(settings.noise, str) else settings.noise),
        colour=group(Colour),
        prior=group(Prior),
        solver=group(Solver, name=settings.solver, exact_cost=settings.log is not None),
        resources=group(Resources, threads=threads(settings.jobs)),
        simulate=settings.simulate,
        fractional_scale=scale if scale % 1 else None,
    )
