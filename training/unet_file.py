"""The weight file of a small ``Net``."""

from pathlib import Path

from training import weight_file
from training.net_model import INPUT_GAIN, Net
from training.weight_file import block_layers, layer


def load(net: Net, path: Path) -> None:
    """The inverse of ``export``."""
    weight_file.read(path, net, INPUT_GAIN)


def export(net: Net, path: Path) -> None:
    """Only inner layers are in half precision: the head must sum to zero."""
    layers = [
        layer("convolve", "fine", "head"),
        *block_layers("before", net.before, "fine"),
        layer("halve", "coarse", "down"),
        *block_layers("middle", net.middle, "coarse"),
        layer("double", "fine", "up"),
        *block_layers("after", net.after, "fine"),
        layer("convolve", "output", "tail"),
    ]
    description = {"format_version": 2, "cell": 2, "layers": layers}
    weight_file.write(path, description, net, {"head": net.zero_mean_head(), "tail": net.tail})
