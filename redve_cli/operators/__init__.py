"""Linear forward models: blur, shrink, mask, Fourier and Radon.

Those that ``solve`` takes are public. The rest are the kinds of blur.
To add a kind of blur, write a module here and name its class in ``OPERATORS``.
"""

from redve_cli.operators.channels import ChannelBlur
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.linear.base import LinearMap
from redve_cli.operators.linear.filters import Blur, Shrink
from redve_cli.operators.linear.radon import Radon
from redve_cli.operators.linear.sampling import Fourier, Mask, Mosaic
from redve_cli.operators.protocol import Grid, Operator, Psf
from redve_cli.operators.uniform import UniformBlur
from redve_cli.operators.varying import VaryingBlur
from redve_cli.operators.volume import VolumeBlur

__all__ = [
    "OPERATORS",
    "Blur",
    "Fourier",
    "Grid",
    "LinearMap",
    "Mask",
    "Mosaic",
    "Operator",
    "Psf",
    "Radon",
    "Shrink",
    "operator_for",
    "typical_kernel",
]

OPERATORS: dict[str, type[Operator]] = {
    "uniform": UniformBlur,
    "varying": VaryingBlur,
    "channels": ChannelBlur,
    "volume": VolumeBlur,
}


def _kind(psf: Psf) -> type[Operator]:
    for kind in OPERATORS.values():
        if kind.accepts(psf):
            return kind
    raise TypeError(f"No operator accepts a PSF of type {type(psf).__name__}.")


def operator_for(psf: Psf, grid: Grid) -> Operator:
    return _kind(psf)(psf, grid)


def typical_kernel(psf: Psf) -> Kernel:
    return _kind(psf).typical_kernel(psf)
