"""The worst part of a merged picture against one frame's result, where frames disagree."""

import argparse

import numpy as np

import redve_cli
from benchmarks.common import print_table, psnr
from benchmarks.frames.recipes import Pixels, crossed, hand_held, recorded, scenes, shrunk

_PART = 48  # pixels a side


def gains(views: list[Pixels], scale: int, noise: float) -> list[float]:
    """In each part of the middle view."""
    frames = [recorded(shrunk(view, scale), noise, n) for n, view in enumerate(views)]
    one = redve_cli.superres(frames[4], scale=scale) if scale > 1 else redve_cli.denoise(frames[4])
    many, truth = redve_cli.merge(frames, scale=scale, frame=4), views[4].clip(0, 255)
    tops, lefts = (range(0, side - _PART + 1, _PART) for side in truth.shape[:2])
    parts = (np.s_[top : top + _PART, left : left + _PART] for top in tops for left in lefts)
    return [psnr(many.image[at], truth[at]) - psnr(one.image[at], truth[at]) for at in parts]


def mixed(views: list[Pixels], other: Pixels) -> list[Pixels]:
    unrelated = other[: len(views[0]), : views[0].shape[1]]
    return [*views[:2], unrelated, *views[3:6], unrelated[::-1], *views[7:]]


def table(pictures: list[Pixels]) -> list[list[object]]:
    clips = [(hand_held(one[:240, :240], 9, n), pictures[n - 1]) for n, one in enumerate(pictures)]
    rows: list[list[object]] = []
    for name, spoilt in (("An object crosses", crossed), ("Two unrelated frames", mixed)):
        for scale, noise in ((1, 8), (2, 2), (4, 0)):
            found = np.ravel([gains(spoilt(*clip), scale, noise) for clip in clips])
            worse = f"{np.sum(found < -0.3)} of {len(found)}"
            rows.append([f"{name}; scale {scale}, noise {noise}", found.mean(), found.min(), worse])
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--images", type=int, default=4)
    rows = table(scenes(parser.parse_args().images))
    print_table("Parts of 48 pixels", ["dB gained", "Mean", "Worst", "0.3 dB worse"], rows)
