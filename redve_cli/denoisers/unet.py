"""A U-Net of the prior's kind, from some of a weight file's arrays, as a denoiser."""

from collections.abc import Callable, Mapping

from redve_cli.denoisers.base import Planes
from redve_cli.denoisers.dihedral import IDENTITY, Dihedral
from redve_cli.engine.unet import UNet


def named_under(prefix: str, arrays: Mapping[str, Planes]) -> dict[str, Planes]:
    """The arrays whose names begin with ``prefix``, without it."""
    return {n.removeprefix(prefix): one for n, one in arrays.items() if n.startswith(prefix)}


def unet_denoiser(
    prefix: str, arrays: Mapping[str, Planes], threads: int, device: str | None = None
) -> Callable[..., Planes]:
    """Of an image, a level and perhaps a ``Dihedral``; with the weights ``named_under`` it."""
    network = UNet(named_under(prefix, arrays), threads, device=device)

    def denoise(image: Planes, level: float, transform: Dihedral = IDENTITY) -> Planes:
        return network(image, level, transform.transposed, transform.flipped)

    return denoise
