import re

import numpy as np
from scipy import signal

from tests.cli.support import pixels
from tests.compare.scenes import SAMPLES


def test_every_sample_is_credited():
    credited = set(re.findall(r"\w+\.(?:png|npy|jpg)", (SAMPLES / "CREDITS.md").read_text("utf-8")))
    assert {path.name for path in SAMPLES.glob("*.[pnj][np][gy]")} <= credited


def test_the_shaken_rocket_is_the_sharp_one_under_its_kernel():
    kernel = np.load(SAMPLES / "shake.npy")
    sharp, shaken = (pixels(SAMPLES / f"rocket{end}.png")[..., 1] for end in ("", "_shaken"))
    noise = shaken - signal.fftconvolve(sharp.astype(float), kernel, "same")
    assert 1.9 < noise[12:-12, 12:-12].std() < 2.1
