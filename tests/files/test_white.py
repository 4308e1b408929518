import numpy as np
import pytest

from redve_cli.files.images import read_picture, write_picture
from redve_cli.files.picture import Page, Picture

RAMP = np.linspace(0, 1, 40 * 50, dtype=np.float32).reshape(40, 50)


def written(tmp_path, *pages, **options):
    warnings = write_picture(tmp_path / "a.png", Picture(tuple(map(Page, pages))), **options)
    return [page.pixels / 65535 for page in read_picture(tmp_path / "a.png").pages], str(warnings)


@pytest.mark.parametrize(
    ("top", "spike", "white"),
    [(255, 0, 255), (180, 0, 255), (255, 400, 255), (60000, 0, 65535), (4000, 0, 4000), (9, 0, 9)],
)
def test_floats_past_1_give_the_picture_and_a_note(tmp_path, top, spike, white):
    pixels = RAMP * top
    pixels[0, :2] = spike, np.nan
    (result,), warnings = written(tmp_path, pixels)
    np.testing.assert_allclose(result[1:], RAMP[1:] * top / white, atol=1e-4)
    assert f"{white} was assumed. --white" in warnings


@pytest.mark.parametrize("spike", [1, 1.4, 200])
def test_floats_up_to_1_stay_so_whatever_their_highlights(tmp_path, spike):
    pixels = RAMP.copy()
    pixels[-1, -1] = spike
    (result,), warnings = written(tmp_path, pixels)
    np.testing.assert_allclose(result, RAMP, atol=1e-4)
    assert "assumed" not in warnings


def test_a_given_white_is_used(tmp_path):
    (result,), warnings = written(tmp_path, RAMP * 255, white=510)
    np.testing.assert_allclose(result, RAMP / 2, atol=1e-4)
    assert "assumed" not in warnings


def test_pages_share_one_white(tmp_path):
    (dim, bright), _ = written(tmp_path, RAMP, RAMP * 1000)
    np.testing.assert_allclose([dim, bright], [RAMP / 1000, RAMP], atol=1e-4)


def test_wide_counts_are_not_clipped(tmp_path):
    (result,), _ = written(tmp_path, (RAMP * 1e6).astype(np.int32))
    np.testing.assert_allclose(result, RAMP, atol=1e-4)
