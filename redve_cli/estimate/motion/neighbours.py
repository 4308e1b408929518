"""A video's neighbouring frames on one frame's grid. Frames are (H, W, C) grey levels."""

import cv2
import numpy as np

from redve_cli.estimate.motion.affine import smoothed, translation
from redve_cli.estimate.motion.flow import FLOW_SIDE, places_under, sampled
from redve_cli.operators.planes import Planes

_FINE_PIXELS = 2e5  # in a larger frame, the flow is as good at half the size


def flow_between(frame: Planes, other: Planes) -> Planes:
    """(H, W, 2): how far each pixel has moved in the other, by dense inverse search."""
    height, width, channels = frame.shape
    if min(height, width) < FLOW_SIDE:
        return np.zeros((height, width, 2), np.float32)
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    search.setFinestScale(int(height * width > _FINE_PIXELS))
    search.setPatchStride(4)
    mean = np.full(channels, 1 / channels, np.float32)
    first, second = (cv2.convertScaleAbs(smoothed(one @ mean, 0.8)) for one in (frame, other))
    return np.asarray(search.calc(first, second, None))


def _places(flow: Planes) -> Planes:
    return places_under(translation(0, 0), flow.shape) + flow


def inverted(flow: Planes) -> Planes:
    """The flow from the other frame back, by one fixed-point step."""
    return -sampled(flow, _places(-flow))


def aligned(frame: Planes, other: Planes, flow: Planes) -> Planes:
    """The other frame on this one's grid; and this one's own pixels where that has none."""
    places, (height, width, _) = _places(flow), frame.shape
    is_seen = cv2.inRange(places, (-0.5, -0.5), (width - 0.5, height - 0.5)) > 0
    moved = np.atleast_3d(sampled(other, places, cv2.INTER_LANCZOS4))
    return np.where(is_seen[..., None], moved, frame)
