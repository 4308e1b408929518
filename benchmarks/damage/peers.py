"""waifu2x (upconv_7 photo, noise 1) and Real-ESRGAN (general v3), under PyPI's ``ncnn``."""

from functools import cache
from typing import Any

import numpy as np

from benchmarks.common import data
from benchmarks.damage.recipes import Pixels, resized
from redve_cli.system.resources import cores

#: Each one's file, scale, the edge padding that it needs, and its input's and output's names.
PEERS = {
    "waifu2x": ("waifu2x", 2, 7, "Input1", "Eltwise4"),
    "Real-ESRGAN": ("real_esrgan", 4, 0, "data", "output"),
    "Real-ESRGAN anime": ("real_esrgan_anime", 4, 0, "data", "output"),
}


@cache
def _network(name: str) -> Any:
    try:
        import ncnn
    except ImportError:
        raise SystemExit("The peers need ncnn: pip install ncnn") from None
    network = ncnn.Net()
    network.opt.use_vulkan_compute, network.opt.num_threads = False, cores()
    network.load_param(str(data("yardsticks", f"{name}.param")))
    network.load_model(str(data("yardsticks", f"{name}.bin")))
    return network


def enlarged_by(peer: str, small: Any, scale: int) -> Pixels:
    """RGB, resized by Lanczos's filter if ``scale`` is not the peer's own."""
    name, own, margin, given, wanted = PEERS[peer]
    extractor = _network(name).create_extractor()
    import ncnn

    planes = np.asarray(small, np.float32).transpose(2, 0, 1) / 255
    planes = np.ascontiguousarray(np.pad(planes, ((0, 0), (margin,) * 2, (margin,) * 2), "edge"))
    extractor.input(given, ncnn.Mat(planes).clone())
    large = 255 * np.array(extractor.extract(wanted)[1]).transpose(1, 2, 0)
    large = large.round().clip(0, 255).astype(np.uint8)
    return large if own == scale else resized(large, scale / own, "lanczos")
