import sys

import numpy as np
import pytest
import tifffile

from redve_cli.errors import ImageError
from redve_cli.files.images import read_picture
from redve_cli.picture.colour import to_linear
from tests.cli.support import CHEAP, redve
from tests.files.formats.dng import write_dng

RAMP = np.tile(np.linspace(0.02, 0.6, 64), (48, 1))


def test_a_dng_gives_its_sensors_data_and_a_16_bit_tiff(tmp_path):
    pytest.importorskip("rawpy")
    assert redve(f"deblur {write_dng(tmp_path / 'a.dng', RAMP)} {CHEAP}").exit_code == 0
    result = tifffile.imread(tmp_path / "a.restored.tif")
    assert (result.shape, result.dtype) == ((48, 64, 3), np.uint16)
    np.testing.assert_allclose(to_linear(result[..., 1] / 257) / 255, RAMP, atol=0.015)


def test_without_rawpy_a_dng_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rawpy", None)
    with pytest.raises(ImageError, match=r"redve\[raw\]"):
        read_picture(write_dng(tmp_path / "a.dng", RAMP))


def test_a_cut_or_oversized_dng_is_refused(tmp_path):
    pytest.importorskip("rawpy")
    path = write_dng(tmp_path / "a.dng", RAMP)
    with pytest.raises(ImageError, match="too large"):
        read_picture(path, max_pixels=1000)
    path.write_bytes(path.read_bytes()[:-3000])
    with pytest.raises(ImageError, match=r"truncated|damaged"):
        read_picture(path)
