import io

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from redve_cli.picture.bars import inside_bars
from tests.scenes import rocket

PICTURE = rocket(120)


@pytest.mark.parametrize("grey", [0, 255])
@pytest.mark.parametrize("quality", [None, 85])
@pytest.mark.parametrize(("down", "across"), [(21, 0), (0, 13), (10, 18)])
def test_bars_are_found(down, across, quality, grey):
    barred = np.pad(PICTURE, ((down,), (across,), (0,)), constant_values=grey)
    if quality:
        Image.fromarray(barred).save(stream := io.BytesIO(), "JPEG", quality=quality)
        barred = np.asarray(Image.open(stream))
    rows, columns = inside_bars(barred, 255)
    found = rows.start, rows.stop, columns.start, columns.stop
    assert found == pytest.approx((down, down + 120, across, across + 120), abs=bool(quality))


def test_what_is_part_of_the_scene_is_no_bar():
    blurred_margins = ndimage.uniform_filter(np.pad(PICTURE, ((20,), (0,), (0,))), (7, 7, 1))
    plain_sky = np.pad(PICTURE, ((30, 0), (0, 0), (0, 0)), constant_values=255)
    for picture in (PICTURE, blurred_margins, plain_sky, PICTURE[:1], 0 * PICTURE):
        assert inside_bars(picture, 255) is None


@pytest.mark.parametrize("radius", [45, 60, 80])
def test_the_ground_around_a_round_subject_is_no_bar(radius):
    disc = 200 * (np.hypot(*np.mgrid[-100:100, -100:100]) < radius)
    assert inside_bars(disc.astype(np.uint8)[..., None], 255) is None
