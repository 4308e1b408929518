"""Which frames are merged: the chosen one, the sharpest others, and those that show its scene."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from redve_cli.estimate.motion.affine import RELATED, Tracker, brightness, translation
from redve_cli.estimate.motion.stars import Points, find_stars, match_stars
from redve_cli.pipeline.frames.burst import Frame

Window = tuple[slice, slice]
_AS_SHARP = 0.85
_COMPARED = 6


def ranked(sharpness: Mapping[int, float], near: int | None, count: int) -> list[int]:
    """The numbers of the ``count`` sharpest. A third are instead the nearest to frame ``near``.

    In a clip that pans or cuts, the sharpest may all show something else.
    """
    nearest = (
        [] if near is None else sorted(sharpness, key=lambda n: abs(n - near))[: count // 3 + 1]
    )
    sharpest = sorted(sharpness, key=lambda n: -sharpness[n])
    return list(dict.fromkeys(nearest + sharpest))[:count]


def sharpest(frames: list[Frame], sharpness: Mapping[int, float]) -> Frame:
    """Of the frames that show what most do; and the nearest the middle of those about as sharp."""
    others = frames[:: max(len(frames) // _COMPARED, 1)]
    middle, left = np.median([frame.number for frame in frames]), list(frames)
    best, most = frames[0], -1
    while left and len(frames) - len(left) < _COMPARED:
        least = _AS_SHARP * max(sharpness[frame.number] for frame in left)
        alike = (frame for frame in left if sharpness[frame.number] >= least)
        frame = min(alike, key=lambda one: abs(one.number - middle))
        left = [one for one in left if one is not frame]
        plane = brightness(frame.read())
        tracker = Tracker(plane, np.s_[0 : plane.shape[0], 0 : plane.shape[1]])
        agree = 0
        for other in others:
            agree += (
                other is frame or tracker.find(brightness(other.read()), np.eye(3))[1] > RELATED
            )
            if 2 * agree > len(others):
                return frame
        best, most = (frame, agree) if agree > most else (best, most)
    return best


def registered(
    chosen: Frame,
    frames: list[Frame],
    window: Window,
    stars: Points | None,
    on_frame: Callable[[], None],
) -> Iterator[Frame]:
    """Each other frame that shows the ``window``, with its motion from the chosen frame.

    It goes outwards from that frame, so that an object is followed however far it travels.
    """
    tracker = Tracker(brightness(chosen.read()), window)
    for side in (-1, 1):
        guess = translation(0, 0)
        ahead = (frame for frame in frames if side * (frame.number - chosen.number) > 0)
        for frame in sorted(ahead, key=lambda one: side * one.number):
            on_frame()
            plane = brightness(frame.read())
            motion = None if stars is None else match_stars(stars, find_stars(plane))
            if motion is None:
                motion, fit = tracker.find(plane, guess)
                if fit <= RELATED:
                    continue
            guess = motion
            yield replace(frame, motion=motion)
