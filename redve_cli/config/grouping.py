"""From the flat settings to the small groups that the numerics take."""

import math
from dataclasses import fields
from typing import Any, TypeVar

from redve_cli.config.settings import Settings
from redve_cli.picture.colour import ColourOptions
from redve_cli.pipeline.options import BlurOptions, NoiseOptions, Options, PriorOptions, Resources
from redve_cli.solvers.options import SolverOptions
from redve_cli.system.resources import threads

Group = TypeVar("Group")


def _noise(settings: Settings) -> NoiseOptions:
    if not isinstance(settings.noise, str):
        return NoiseOptions(level=settings.noise, seed=settings.seed)
    model, _, numbers = settings.noise.partition(":")
    gain, read, *_ = [*(float(text) for text in numbers.split(",") if text), None, None]
    return NoiseOptions(level=None, seed=settings.seed, model=model, gain=gain, read=read)


def grouped(settings: Settings, psf: Any = None) -> Options:
    """``psf`` stands for ``settings.psf``, which may name a file that the caller has read."""

    def group(kind: type[Group], **derived: Any) -> Group:
        names = (field.name for field in fields(kind) if field.name not in derived)  # type: ignore[arg-type]
        return kind(**{name: getattr(settings, name) for name in names}, **derived)

    scale, mend = settings.scale or 1, settings.mend or ()
    start = settings.start if settings.given_start is None else "observed"
    return Options(
        blur=group(
            BlurOptions,
            psf=psf,
            uncertainty=None,
            in_region=False,
            is_certain="blur" in mend,
            scale=math.ceil(scale),
        ),
        noise=_noise(settings),
        colour=group(ColourOptions, straight_alpha=False, is_cut_out=False),
        prior=group(PriorOptions, strength=settings.strengths[0]),
        solver=group(
            SolverOptions, name=settings.solver, start=start, exact_cost=settings.log is not None
        ),
        resources=group(Resources, threads=threads(settings.jobs)),
        simulate=settings.simulate,
        scene=settings.scene,
        depth=settings.depth,
        fractional_scale=scale if scale % 1 else None,
        mend=mend,
    ).with_psf(psf)
