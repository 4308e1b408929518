"""The models of a blur that changes across the frame, each apart from the search."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from redve_cli.estimate.blur.kernel_ops import centroid, kernel_similarity
from redve_cli.estimate.blur.l0_edges import L0Edges
from redve_cli.estimate.blur.pyramid import ImagePyramid
from redve_cli.estimate.blur.varying.camera_path import ROLL, SHUTTER, CameraPath
from redve_cli.estimate.blur.varying.constant_rotation import ConstantRotation, fit_rotation
from redve_cli.estimate.blur.varying.path_fit import ExplainedEnergy, PathFit
from redve_cli.estimate.blur.varying.sharp_parts import excluding, sharp_parts, subject_share
from redve_cli.estimate.blur.varying.windows import Windows
from redve_cli.operators import kernels
from redve_cli.operators.kernel_field import KernelField
from tests.scenes import SAMPLES, l_shape

COINS = np.asarray(Image.open(SAMPLES / "coins.png").convert("L"), np.float32)
SHAKE = np.load(SAMPLES / "shake.npy")


def seen(plane):
    noise = np.random.default_rng(0).standard_normal(plane.shape)
    return ImagePyramid(np.float32(plane + noise)[None])


def still_path(column, values):
    poses = np.zeros((len(values), 5))
    poses[:, column] = values
    return poses


def test_a_roll_draws_streaks_at_right_angles_to_the_radius():
    field = CameraPath(still_path(ROLL, np.linspace(-7, 7, 60))).field((301, 401), 1, 5)
    assert kernel_similarity(field.at(0, 200), kernels.motion(14 * 0.6, 0)) > 0.98
    # This pixel lies between two nodes, and a blend of two streaks is not quite the one between.
    assert kernel_similarity(field.at(150, 0), kernels.motion(14 * 0.8, 90)) > 0.95
    assert kernel_similarity(field.kernels[:, 2].mean(axis=0), kernels.motion(14 * 0.8, 90)) < 0.7


def test_a_rolling_shutter_gives_the_top_and_the_bottom_their_own_stretch_of_the_path():
    poses = still_path(SHUTTER, np.repeat([-6, 6], 30))
    poses[:30, 0], poses[30:, 1] = np.linspace(-9, 0, 30), np.linspace(0, 9, 30)
    field = CameraPath(poses).field((400, 300), 1, 5)
    assert kernel_similarity(field.at(0, 150), kernels.motion(9, 90)) > 0.98
    assert kernel_similarity(field.at(399, 150), kernels.motion(9, 0)) > 0.98
    assert np.abs([centroid(kernel) for kernel in field.kernels[:, 0]]).max() < 0.1


def test_the_gradient_of_a_paths_fit_is_that_of_its_cost():
    windows = Windows.across(seen(ndimage.convolve(COINS, l_shape(7))), 1, 6, 64)
    path = CameraPath(CameraPath.around(l_shape(5), 1, 1).poses, lens=0.2)
    stack = path.kernels(windows.places, 1, (8, 8))
    edges = L0Edges(windows.tiles.masked(), stack)
    explained = ExplainedEnergy(stack, *edges.l0_correlations(stack, 30), 0)
    fit = PathFit(path, windows, explained)
    start = fit.start()
    gradient = fit.cost(start)[1]
    for step in 0.004 * np.random.default_rng(0).standard_normal((3, len(start))):
        change = (fit.cost(start + step)[0] - fit.cost(start - step)[0]) / 2
        assert change == pytest.approx(gradient @ step, rel=0.05, abs=2e-6)


def test_a_constant_rotation_is_found_from_its_streaks_and_none_in_a_sharp_scene():
    rng = np.random.default_rng(1)
    scene = 128 + 500 * ndimage.gaussian_filter(rng.standard_normal((480, 640)), 1) / 5
    rows, columns = (np.indices(scene.shape) - np.reshape(scene.shape, (2, 1, 1)) / 2) / 400
    ends = np.array([5 + 6 * columns, 12 - 6 * rows])
    views = (
        ndimage.map_coordinates(scene, np.indices(scene.shape) + t * ends, order=1, mode="mirror")
        for t in np.linspace(-0.48, 0.48, 25)
    )
    rotation = fit_rotation(seen(sum(views) / 25), 1)
    truth = ConstantRotation(np.array([5, 12, 6, 0, 0, 0]), 1, 0)
    found, true = rotation.field(scene.shape), truth.field(scene.shape)
    assert (
        min(kernel_similarity(found.at(y, x), true.at(y, x)) for y in (40, 440) for x in (40, 600))
        > 0.93
    )
    assert rotation.significance > 2 > 1.5 > fit_rotation(seen(scene), 1).significance


def test_a_line_drawn_round_a_picture_does_not_make_all_of_it_sharp():
    framed = np.pad(ndimage.convolve(COINS, SHAKE)[4:-4, 4:-4], 2, constant_values=250)
    framed = np.pad(framed, 2)
    sharp = sharp_parts(seen(framed), KernelField.of([[SHAKE]], COINS.shape))
    assert sharp[:, 2].mean() > 0.9 and not sharp[30:-30, 30:-30].any()


def test_only_what_the_blur_missed_is_a_sharp_part():
    field, shaken = KernelField.of([[SHAKE]], COINS.shape), ndimage.convolve(COINS, SHAKE)
    assert sharp_parts(seen(shaken), field) is None

    subject = np.zeros(COINS.shape, bool)
    subject[90:230, 170:310] = True
    scene = seen(np.where(subject, COINS, shaken))
    sharp = sharp_parts(scene, field)
    assert sharp[subject & (COINS > 130)].mean() > 0.8 and subject_share(scene, sharp) > 0.02
    assert not sharp[~ndimage.binary_dilation(subject, iterations=15)].any()

    hold = excluding(field, sharp).hold
    assert hold.min() == 0 and hold[0, 0] == 1 and np.abs(np.diff(hold)).max() < 0.6


@pytest.mark.parametrize(("brightest", "share"), [(200, 0.25), (255, 0)])
def test_a_part_full_of_clipped_lights_is_no_subject(brightest, share):
    picture, sharp = np.full((1, 200, 200), 60, "f"), np.zeros((200, 200), bool)
    picture[:, 50:150:4, 50:150], sharp[50:150, 50:150] = brightest, True
    assert subject_share(ImagePyramid(picture), sharp) == pytest.approx(share, abs=0.01)
