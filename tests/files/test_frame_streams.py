import tracemalloc

import numpy as np
import pytest
import tifffile

from redve_cli.errors import ImageError
from redve_cli.files.frames import open_frames
from redve_cli.files.images import read_picture

STACK = np.random.default_rng(0).integers(0, 60000, (60, 200, 240)).astype(np.uint16)
PAGE = STACK[0].size


@pytest.fixture(params=["tif", "fits", "npy"])
def path(request, tmp_path):
    path = tmp_path / f"stack.{request.param}"
    if request.param == "fits":
        pytest.importorskip("astropy.io.fits").writeto(path, STACK)
    else:
        (tifffile.imwrite if request.param == "tif" else np.save)(path, STACK)
    return path


def test_a_stack_is_read_a_page_at_a_time(path):
    whole = read_picture(path).pages
    reader = open_frames([path], max_pixels=PAGE)
    tracemalloc.start()
    same = [np.array_equal(page.pixels, whole[n].pixels) for n, page in reader.pages({*range(60)})]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert same == [True] * 60
    assert peak < STACK.nbytes / 4


def test_the_limit_holds_for_each_page(path):
    with pytest.raises(ImageError, match="--max-pixels"):
        list(open_frames([path], max_pixels=PAGE - 1).pages({0}))


def test_a_cut_stack_is_refused_by_name(path):
    path.write_bytes(path.read_bytes()[: STACK.nbytes // 2])
    with pytest.raises(ImageError, match=f"Cannot read .*{path.name}"):
        list(open_frames([path], max_pixels=10**8).pages({0, 59}))
