"""Simulated hand-held bursts, shaken or noisy, against ``deblur`` or ``denoise`` of one frame."""

import argparse
from statistics import fmean

import numpy as np

import redve_cli
from benchmarks.common import data, print_table, psnr, shifted_psnr
from benchmarks.frames.recipes import MARGIN, Pixels, hand_held, recorded, scenes, shaken


def with_shakes(scene: Pixels, seed: int) -> tuple[float, float]:
    """The best frame is the nearest to its own truth. Both are scored at their best shift."""
    views, shakes = hand_held(scene, 6, seed), np.random.default_rng(seed).permutation(8) + 1
    kernels = (np.load(data("kernels", f"levin_{number}.npy")) for number in shakes)
    frames = [recorded(shaken(view, next(kernels)), 5, n) for n, view in enumerate(views)]
    truths = [view[MARGIN:-MARGIN, MARGIN:-MARGIN].clip(0, 255) for view in views]
    best, merged = max(range(6), key=lambda n: psnr(frames[n], truths[n])), redve_cli.merge(frames)
    alone = shifted_psnr(redve_cli.deblur(frames[best]).image, truths[best], 3)
    return alone, shifted_psnr(merged.image, truths[merged.frame], 3)


def with_noise(scene: Pixels, seed: int, level: float) -> tuple[float, float]:
    views = hand_held(scene, 8, seed)
    frames = [recorded(view, level, n) for n, view in enumerate(views)]
    merged = redve_cli.merge(frames)
    alone, truth = redve_cli.denoise(frames[merged.frame]), views[merged.frame].clip(0, 255)
    return psnr(alone.image, truth), psnr(merged.image, truth)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--images", type=int, default=6)
    pictures = list(enumerate(scenes(parser.parse_args().images)))
    sets = {"Six shaken, noise 5": [with_shakes(scene, n) for n, scene in pictures]}
    for level in (10, 25):
        sets[f"Eight sharp, noise {level}"] = [with_noise(scene, n, level) for n, scene in pictures]
    rows = []
    for name, pairs in sets.items():
        gains = [merged - alone for alone, merged in pairs]
        rows.append([name, *map(fmean, zip(*pairs, strict=True)), fmean(gains), min(gains)])
    print_table("Bursts", ["dB", "One frame", "merge", "Gain", "Least gain"], rows)
