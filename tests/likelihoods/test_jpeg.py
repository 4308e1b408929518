"""A JPEG's quantisation: as its file states it, as its pixels show it, and as a constraint."""

import numpy as np
import pytest
from PIL import Image

from benchmarks.damage.recipes import saved
from benchmarks.restore.check_set import chart
from redve_cli.estimate.noise.quantisation import find_quantisation
from redve_cli.files.images import read_picture
from redve_cli.likelihoods.jpeg import blocks, coefficients, luma, project
from redve_cli.likelihoods.quantisation import Quantisation
from tests.scenes import portrait


def planes(image):
    return np.atleast_3d(np.asarray(image, np.float32)).transpose(2, 0, 1)


def off_the_lattice(pixels, jpeg):
    """The median distance, in steps, of low coefficients from multiples of their steps."""
    found = coefficients(blocks(luma(planes(pixels)), jpeg.origin))[:, [1, 2, 8, 16]]
    found = found / jpeg.luma.ravel()[[1, 2, 8, 16]]
    return np.median(np.abs(found - found.round())[np.abs(found) > 0.5])


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_files_tables_and_grid_turn_with_it(tmp_path, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(portrait()[:99, :117]).save(
        tmp_path / "a.jpg", quality=40, subsampling=1, exif=exif
    )
    (page,) = read_picture(tmp_path / "a.jpg").pages
    assert page.jpeg.subsampling == ((2, 1) if orientation > 4 else (1, 2))
    assert off_the_lattice(page.pixels, page.jpeg) < 0.03


@pytest.mark.parametrize(("mode", "options"), [("CMYK", {}), ("RGB", {"keep_rgb": True})])
def test_a_file_that_is_not_ycbcr_states_none(tmp_path, mode, options):
    Image.fromarray(portrait()).convert(mode).save(tmp_path / "a.jpg", **options)
    assert read_picture(tmp_path / "a.jpg").pages[0].jpeg is None


@pytest.mark.parametrize(("quality", "top", "left"), [(10, 3, 13), (30, 8, 0), (75, 15, 6)])
def test_they_are_found_again_in_a_crop(quality, top, left):
    file = saved(portrait(256), quality=quality)
    found = find_quantisation(planes(file)[:, top:, left:])
    assert found.origin == (-top % 16, -left % 16) and found.subsampling == (2, 2)
    assert [table.ravel().tolist() for table in (found.luma, found.chroma)] == list(
        file.quantization.values()
    )


def test_a_cameras_own_table_is_found_as_far_as_it_shows():
    file = saved(portrait(256)[..., 1], qtables=[[9] * 64])
    found = find_quantisation(planes(file)[:, 2:])
    assert set(found.luma.ravel()) == {0, 9} and (found.step, found.origin) == (9, (6, 0))


def test_none_is_found_where_there_was_none():
    squares = np.random.default_rng(0).integers(0, 256, (12, 12, 3)).repeat(12, 0).repeat(12, 1)
    for picture in (portrait(256), squares, np.zeros((40, 40)), portrait(8)):
        assert find_quantisation(planes(picture)) is None


def test_a_change_is_cut_to_what_each_step_allows_and_keeps_its_colour():
    table = np.arange(1, 65, dtype=np.float32).reshape(8, 8)
    table[7, 7], jpeg = 0, Quantisation(table, origin=(3, 9))
    change = 30 * np.random.default_rng(0).standard_normal((3, 40, 50), np.float32)
    before = change.copy()
    project(change, jpeg, 0.5, 1)
    old, new = (coefficients(blocks(luma(one), jpeg.origin)) for one in (before, change))
    limit = np.where(table > 0, table / 2 + 1, np.inf).ravel()
    np.testing.assert_allclose(new, old.clip(-limit, limit), atol=1e-3)
    np.testing.assert_allclose(np.diff(change, axis=0), np.diff(before, axis=0), atol=1e-3)


def test_hatching_does_not_pass_for_a_jpeg():
    hatched = (chart(np.random.default_rng(seed), "tuning")[31:232, :280] for seed in (7, 39, 59))
    assert not any(find_quantisation(planes(one)) for one in hatched)
