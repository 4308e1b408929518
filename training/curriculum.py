"""Which problems the network learns from: exact ones, and those that a camera sets."""

from dataclasses import replace
from functools import partial

import numpy as np

from redve_cli.estimate.blur.kernel_ops import kernel_similarity
from redve_cli.estimate.noise import estimate_noise
from redve_cli.likelihoods.model_error import ModelError, kernel_uncertainty
from redve_cli.operators import Grid, kernels, operator_for
from redve_cli.picture.holes import filled
from redve_cli.pipeline.photograph.highlights import find_highlights
from training import blurs
from training.camera import props
from training.camera.city import after_dark
from training.camera.codecs import jpeg
from training.camera.mistakes import misjudged
from training.camera.optics import log_uniform, random_blur
from training.camera.sensor import Sensor
from training.camera.shots import blurred
from training.patches import Patch, Photographs, drawing, seamless, striped
from training.problems import Batch, Problem, interpolated, joined, pose

PATCH = (48, 96)  # divides by every scale, and by the network's 16
_CAMERA_PATCH, _WIDEST = (72, 96), 44
_OPEN_SHARE = 0.2


def sharp_patch(
    rng: np.random.Generator, photographs: Photographs, grey: bool, shape: tuple[int, int] = PATCH
) -> Patch:
    if rng.random() < 0.03:
        return drawing(rng, shape, grey)
    # Of two crops the busier one is favoured: plain sky teaches little.
    crops = [photographs.crop(rng, shape, grey) for _ in range(1 + (rng.random() < 0.5))]
    patch = max(crops, key=lambda crop: float(np.abs(np.diff(crop[:, ::2, ::2])).mean()))
    if rng.random() < 0.03:
        patch = striped(rng, patch)
    patch = seamless(patch) if rng.random() < 0.7 else patch
    return props.specks(rng, patch) if rng.random() < 0.03 else patch


def _as_the_product_sees(problem: Problem, is_open: bool) -> Problem:
    """With its highlights handled and, if it ``is_open``, a band of columns outside the frame."""
    kernel, picture = problem.kernel, problem.observed.copy()
    outside = np.zeros((1, *picture.shape[1:]), bool)
    half = kernel.shape[1] // 2 + 3
    if is_open and 4 * half < picture.shape[2]:
        outside[..., :half] = outside[..., -half:] = True
        picture = np.pad(picture[..., half:-half], ((0, 0), (0, 0), (half, half)), "edge")
    blur = operator_for(kernel, Grid(picture.shape, periodic=True))
    start, clipped, glow = picture, None, None
    if problem.white == 255:
        start, clipped, glow = find_highlights(picture, problem.noise, blur)
    return replace(
        problem,
        start=start,
        observed=picture,
        outside=outside,
        clipped=0.0 if clipped is None else clipped & ~outside,
        glow=0.0 if glow is None else glow,
    )


def _photon_problem(rng: np.random.Generator, truth: Patch) -> Problem:
    if rng.random() < 0.5:
        truth = truth * np.float32(rng.uniform(0, 0.4)) + 10 + props.stars(rng, truth.shape)
    kernel, gain = blurs.blur(rng), log_uniform(rng, 0.3, 30)
    light = blurred(truth, kernel).clip(0)
    observed = (rng.poisson(light * gain) / gain).astype(np.float32)
    noise = max(float(np.sqrt(np.median(light) / gain)), 0.3)
    return Problem(truth, observed, observed, kernel, noise)


def exact_problem(
    rng: np.random.Generator, photographs: Photographs, is_open: bool, enlarges: bool = True
) -> Problem:
    """The kernel is right, and the blur is linear."""
    truth = sharp_patch(rng, photographs, grey=rng.random() < 0.5)
    if rng.random() < 0.04:
        return _photon_problem(rng, truth)
    scale = (
        1 if is_open or not enlarges else int(rng.choice([1, 2, 3, 4], p=[0.57, 0.15, 0.15, 0.13]))
    )
    kernel = blurs.blur(rng) if scale == 1 else blurs.shrinking(rng, scale)
    low, high = (0.3, 25) if rng.random() < 0.35 else (1, 14)
    if scale > 1 and rng.random() < 0.35:  # a thumbnail holds little more than its rounding
        low, high = 0.3, 0.8
    if scale == 1 and rng.random() < 0.03:  # clean data must win over the prior
        truth, kernel = props.specks(rng, truth), kernels.gaussian(rng.uniform(0.1, 0.8))
        low, high = 0.3, 2
    problem = pose(rng, truth, kernel, scale, log_uniform(rng, low, high))
    if rng.random() < 0.08 and problem.noise < 4:
        seen = np.ix_(range(len(truth)), *map(np.unique, np.nonzero(problem.observed[0])))
        observed = problem.observed.copy()
        observed[seen] = jpeg(observed[seen], int(rng.integers(70, 97)))
        error = np.std((observed - blurred(truth, kernel))[seen]) * rng.uniform(0.8, 1.3)
        start, noise = interpolated(observed, kernel, scale), max(float(error), 0.3)
        error = ModelError(lossy=True)
        problem = replace(problem, start=start, observed=observed, noise=noise, error=error)
    if is_open and rng.random() < 0.15:
        holes = props.scratches(rng, truth.shape[1:])
        problem = replace(problem, observed=filled(problem.observed, holes), holes=holes[None])
    if scale == 1 and rng.random() < 0.25:  # as a file of whole numbers holds it
        problem = replace(problem, observed=problem.observed.clip(None, 255), white=255)
    return _as_the_product_sees(problem, is_open) if scale == 1 else problem


def camera_problem(
    rng: np.random.Generator, photographs: Photographs, is_open: bool, wrong: float = 0.45
) -> Problem:
    """A photograph with the noise that the product would find. ``wrong`` kernels are this share."""
    scene = sharp_patch(rng, photographs, rng.random() < 0.15, _CAMERA_PATCH)
    sensor, draw = Sensor.random(rng), rng.random()
    if rng.random() < 0.25:  # made by a program: linear, but for the flaws below
        quality = int(rng.integers(75, 99)) * (rng.random() < 0.6)
        sensor = Sensor(grain=log_uniform(rng, 0.5, 4), quality=quality)
    light = sensor.light(props.page(rng, scene.shape) if draw < 0.06 else scene)
    if draw > 0.91:
        light = after_dark(rng, light)
    elif draw > 0.68:
        light = props.at_night(rng, light)
    elif draw > 0.58:
        light *= np.float32(rng.uniform(1.05, 2) / max(light.max(), 0.4))
    kernel = random_blur(rng, _WIDEST)[1]
    picture, truth = sensor.recorded(rng, blurred(light, kernel)), sensor.rendered(light)
    if rng.random() < 0.1:
        colour, opacity = props.caption(rng, picture.shape)
        picture, truth = (one + opacity * (colour - one) for one in (picture, truth))
    uncertainty = rng.choice([0, 0.1, 0.1, rng.uniform(0.1, 0.6), 0.5 * bool(sensor.quality)])
    if rng.random() < 0.08:
        picture = props.hot_pixels(rng, picture)
    if rng.random() < wrong:
        kernel, right = misjudged(rng, kernel, rng.uniform(0.1, 0.65)), kernel
        uncertainty = np.clip(
            kernel_uncertainty(kernel_similarity(kernel, right)) + rng.normal(0, 0.15), 0.15, 1.3
        )
    error = ModelError(uncertainty, bool(sensor.quality))
    noise = error.effective_noise(
        estimate_noise(picture, kernel=kernel, jpeg=error.lossy, care=0.05)
    )
    problem = Problem(truth, picture, picture, kernel, noise, error=error, white=255)
    return _as_the_product_sees(problem, is_open)


def random_batch(
    rng: np.random.Generator,
    photographs: Photographs,
    camera: bool,
    all_wrong: bool = False,
    enlarges: bool = True,
) -> Batch:
    """Either kind holds as many pixels. With ``all_wrong``, every camera's kernel is misjudged."""
    by_camera = partial(camera_problem, wrong=1) if all_wrong else camera_problem
    draw, count = (by_camera, 3) if camera else (partial(exact_problem, enlarges=enlarges), 4)
    is_open = rng.random() < _OPEN_SHARE
    return joined([draw(rng, photographs, is_open).batch() for _ in range(count)])
