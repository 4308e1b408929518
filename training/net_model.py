"""The network: a two-level U-Net on a 2x2 pixel unshuffle, for colour and grey alike.

Its structure gives three properties that training therefore need not find. It sees the image
divided by the level, so scaling both scales the answer. Its first filters have zero mean and
every later layer keeps zero at zero, so a flat area stays exactly flat.
It works in opponent colours, where a grey image is one with no chroma.
"""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional

from redve_cli.denoisers import base
from training.layers import Filters, convolution, residual_block
from training.loop import Run

Denoise = Callable[[Tensor, Tensor], Tensor]

OPPONENT = torch.tensor(base.OPPONENT)
_PACKED = 16  # the 12 unshuffled channels, padded to whole vectors
INPUT_GAIN = 0.6


@dataclass(frozen=True)
class Shape:
    """Channels at half and quarter size; residual blocks before, at and after quarter size."""

    fine: int = 48
    coarse: int = 96
    before: int = 1
    middle: int = 2
    after: int = 2

    def scaled(self, run: Run) -> "Shape":
        """As wide and as deep as the run asks."""
        blocks = map(run.deepened, (self.before, self.middle, self.after))
        return Shape(run.widened(self.fine), run.widened(self.coarse), *blocks)


def random_filters(outputs: int, inputs: int, size: int, gain: float) -> nn.Parameter:
    return nn.Parameter(torch.randn(outputs, inputs, size, size) * gain / (inputs * size**2) ** 0.5)


class Block(nn.Module):
    def __init__(self, channels: int) -> None:
        super().__init__()
        self.first, self.second = (
            random_filters(channels, channels, 3, 1),
            random_filters(channels, channels, 3, 0.2),
        )
        self.bias = nn.Parameter(torch.empty(channels).uniform_(-1.1, 0.4))


class Net(nn.Module):
    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.head, self.tail = (
            random_filters(shape.fine, 12, 3, 1),
            random_filters(12, shape.fine, 3, 0.1),
        )
        self.down, self.up = (
            random_filters(shape.coarse, shape.fine, 2, 1),
            random_filters(shape.fine, shape.coarse, 1, 0.3),
        )
        self.before = nn.ModuleList(Block(shape.fine) for _ in range(shape.before))
        self.middle = nn.ModuleList(Block(shape.coarse) for _ in range(shape.middle))
        self.after = nn.ModuleList(Block(shape.fine) for _ in range(shape.after))

    def zero_mean_head(self) -> Tensor:
        by_colour = self.head.view(len(self.head), 3, -1)
        return (by_colour - by_colour.mean(2, keepdim=True)).view_as(self.head) * INPUT_GAIN

    def periodic(self) -> Denoise:
        """A denoiser of periodic (N, 3, H, W) opponent-colour patches at (N, 1, 1, 1) levels.

        It holds transformed copies of the weights, so make a new one after each update.
        """
        spare = _PACKED - 12
        head = Filters(functional.pad(self.zero_mean_head(), (0, 0, 0, 0, 0, spare)))
        tail = Filters(functional.pad(self.tail, (0, 0, 0, 0, 0, 0, 0, spare)))
        down, up = self.down.permute(2, 3, 1, 0).flatten(0, 2), self.up[:, :, 0, 0].T
        before, middle, after = map(stacked, (self.before, self.middle, self.after))

        def denoise(image: Tensor, level: Tensor) -> Tensor:
            centred = (image - image.detach().mean((2, 3), keepdim=True)) / level
            packed = functional.pad(
                functional.pixel_unshuffle(centred, 2).permute(0, 2, 3, 1), (0, spare)
            )
            fine = before(convolution(packed, head))
            count, height, width, channels = fine.shape
            cells = fine.view(count, height // 2, 2, width // 2, 2, channels)
            coarse = middle(cells.transpose(2, 3).flatten(3) @ down)
            fine = after((cells + (coarse @ up)[:, :, None, :, None]).view_as(fine))
            noise = convolution(fine, tail)[..., :12].permute(0, 3, 1, 2)
            return image - level * functional.pixel_shuffle(noise, 2)

        return denoise


def stacked(blocks: nn.ModuleList) -> Callable[[Tensor], Tensor]:
    weights = [
        (Filters(block.first), block.bias, Filters(block.second))
        for block in blocks
        if isinstance(block, Block)
    ]

    def run(features: Tensor) -> Tensor:
        for block in weights:
            features = residual_block(features, *block)
        return features

    return run
