import sys

import numpy as np
import pytest
from PIL import Image

from redve_cli.errors import ImageError, SettingsError
from redve_cli.files.images import check_writable_format, read_picture, write_picture
from redve_cli.files.picture import Metadata, Page, Picture


def test_fits_keeps_counts_headers_cubes_and_tables(tmp_path, noise, copy):
    fits = pytest.importorskip("astropy.io.fits")
    counts, cube = noise((6, 7), np.uint16), noise((3, 6, 7), np.float32)
    table = fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1, 2])])
    primary = fits.PrimaryHDU(header=fits.Header({"OBJECT": "M31"}))
    units = [primary, fits.CompImageHDU(counts, name="SCI"), fits.ImageHDU(cube), table]
    fits.HDUList(units).writeto(tmp_path / "a.fits", checksum=True)
    assert len(read_picture(tmp_path / "a.fits").pages) == 4
    with fits.open(copy(tmp_path / "a.fits")[0], checksum=True) as result:
        assert result[0].header["OBJECT"] == "M31"
        np.testing.assert_array_equal(result["SCI"].data, counts)
        np.testing.assert_array_equal(result[2].data, cube)
        assert result[3].data["flux"].tolist() == [1, 2]


def test_fits_stars_keep_their_place_on_the_sky_when_enlarged(tmp_path, noise):
    fits = pytest.importorskip("astropy.io.fits")
    header = fits.Header({"CRPIX1": 4.0, "CDELT1": 0.2})  # The middle of 7 pixels.
    fits.writeto(tmp_path / "a.fits", noise((6, 7), np.float32), header)
    picture = read_picture(tmp_path / "a.fits").with_pixels([noise((12, 14), np.float32)])
    write_picture(tmp_path / "b.fits", picture, scale=2)
    result = fits.getheader(tmp_path / "b.fits")
    assert (result["CRPIX1"], result["CDELT1"]) == (7.5, 0.1)


@pytest.mark.parametrize("white", [np.uint8(255), np.uint16(65535)])
@pytest.mark.parametrize("channels", [1, 3, 4])
def test_heic_keeps_picture_depth_and_metadata(tmp_path, white, channels):
    pytest.importorskip("pillow_heif")
    ramp = np.linspace(0, white, 64 * 80 * channels).reshape(64, 80, -1).squeeze()
    page = Page(ramp.astype(white.dtype), metadata=Metadata(icc=b"profile" * 30, xmp=b"<x/>"))
    write_picture(tmp_path / "a.heic", Picture((page, page)))
    _, result = read_picture(tmp_path / "a.heic").pages
    assert result.pixels.dtype == white.dtype
    assert (result.metadata.icc, result.metadata.xmp) == (page.metadata.icc, b"<x/>")
    np.testing.assert_allclose(result.pixels, ramp, atol=white * 0.02)


def test_heic_is_turned_once(tmp_path, noise, copy):
    pillow_heif = pytest.importorskip("pillow_heif")
    exif = Image.Exif()
    exif[274] = 6
    image = Image.fromarray(noise((64, 80, 3)))
    pillow_heif.from_pillow(image).save(tmp_path / "a.heic", exif=exif.tobytes())
    assert read_picture(copy(tmp_path / "a.heic")[0]).pages[0].pixels.shape == (80, 64, 3)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "astropy", None)
    (tmp_path / "a.fits").write_bytes(b"SIMPLE  =")
    with pytest.raises(ImageError, match=r"redve\[fits\]"):
        read_picture(tmp_path / "a.fits")
    with pytest.raises(SettingsError, match=r"redve\[fits\]"):
        check_writable_format("b.fits")
