import gzip
from dataclasses import replace

import numpy as np
import pytest

from redve_cli.errors import ImageError
from redve_cli.files.images import read_picture, write_picture
from tests.cli.support import CHEAP, redve

fits = pytest.importorskip("astropy.io.fits")
wcs = pytest.importorskip("astropy.wcs")

pytestmark = pytest.mark.filterwarnings("ignore::astropy.wcs.FITSFixedWarning")

ON_THE_SKY = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 150.0, "CRVAL2": 2.0}
CENTRE = {"CRPIX1": 9.0, "CRPIX2": 4.0}
MATRICES = {
    "PC alone": CENTRE | {"PC1_1": -2e-4, "PC1_2": 1e-4, "PC2_1": 1e-4, "PC2_2": 2e-4},
    "CD": CENTRE | {"CD1_1": -2e-4, "CD1_2": 1e-4, "CD2_1": 1e-4, "CD2_2": 2e-4},
    "CROTA, no CRPIX": {"CDELT1": -2e-4, "CDELT2": 2e-4, "CROTA2": 30.0},
    "SIP": CENTRE
    | {"CTYPE1": "RA---TAN-SIP", "CTYPE2": "DEC--TAN-SIP", "CD1_1": -2e-4, "CD2_2": 2e-4}
    | {"A_ORDER": 2, "B_ORDER": 2, "A_2_0": 4e-3, "B_1_1": -3e-3},
}


def enlarged(source, target, corner_aligned=False):
    picture = read_picture(source)
    doubled = [page.pixels.repeat(2, 0).repeat(2, 1) for page in picture.pages]
    picture = replace(picture.with_pixels(doubled), corner_aligned=corner_aligned)
    return write_picture(target, picture, scale=2)


@pytest.fixture
def hubble(tmp_path, noise):
    planes = {"SCI": np.float32, "ERR": np.float32, "DQ": np.uint16, "WCSDVARR": np.float32}
    units = [fits.ImageHDU(noise((12, 16), kind), name=name) for name, kind in planes.items()]
    table = fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1, 2])], name="STARS")
    fits.HDUList([fits.PrimaryHDU(), *units, table]).writeto(tmp_path / "a.fits")
    return tmp_path / "a.fits"


def test_only_pictures_are_restored_and_the_rest_is_copied(hubble, tmp_path):
    assert redve(f"deblur {hubble} {CHEAP}").exit_code == 0
    with fits.open(hubble) as before, fits.open(tmp_path / "a.restored.fits") as after:
        same = {old.name: np.array_equal(old.data, after[old.name].data) for old in before[1:]}
    assert same == {"SCI": False, "ERR": True, "DQ": True, "WCSDVARR": True, "STARS": True}


def test_planes_that_no_longer_fit_are_dropped_by_name(hubble, tmp_path):
    warnings = " ".join(enlarged(hubble, tmp_path / "b.fits"))
    assert all(name in warnings for name in ("ERR", "DQ", "WCSDVARR"))
    with fits.open(tmp_path / "b.fits") as after:
        assert [unit.name for unit in after] == ["PRIMARY", "SCI", "STARS"]


@pytest.mark.parametrize("corner_aligned", [False, True])
@pytest.mark.parametrize("matrix", MATRICES)
def test_the_sky_stays_where_it_was(tmp_path, noise, matrix, corner_aligned):
    header = fits.Header(ON_THE_SKY | MATRICES[matrix] | {"XPIXSZ": 3.8})
    fits.writeto(tmp_path / "a.fits", noise((20, 30), np.float32), header)
    enlarged(tmp_path / "a.fits", tmp_path / "b.fits", corner_aligned)
    after = fits.getheader(tmp_path / "b.fits")
    old = np.array([[0.0, 0], [29, 3], [11, 19]])
    new = 2 * old + (0 if corner_aligned else 0.5)
    sky = wcs.WCS(header).all_pix2world(old, 0)
    np.testing.assert_allclose(wcs.WCS(after).all_world2pix(sky, 0), new, atol=0.005)
    assert after["XPIXSZ"] == 1.9


@pytest.mark.parametrize(
    ("unit", "growth"), [("count", 1), ("ADU", 1), ("electrons/s", 1), ("MJy/sr", 4), ("K", 4)]
)
def test_counts_are_conserved_and_surface_brightness_is_left(tmp_path, unit, growth):
    counts = np.arange(30, dtype=np.int16).reshape(5, 6)
    fits.writeto(tmp_path / "a.fits", counts, fits.Header({"BUNIT": unit}))
    assert not enlarged(tmp_path / "a.fits", tmp_path / "b.fits")
    assert fits.getdata(tmp_path / "b.fits").sum() == growth * counts.sum()


@pytest.mark.parametrize("kind", [np.uint16, np.int32, np.float32])
@pytest.mark.parametrize("suffix", [".fits.gz", ".fits.fz", ".fz"])
def test_packed_files_are_read_and_packed_again_without_loss(tmp_path, noise, copy, suffix, kind):
    data, source = noise((12, 16), kind), tmp_path / f"a{suffix}"
    if suffix.endswith("gz"):
        fits.writeto(source, data)
    else:
        fits.CompImageHDU(data, compression_type="GZIP_2", quantize_level=0).writeto(source)
    target, _ = copy(source, suffix)
    np.testing.assert_array_equal(fits.getdata(target), data)
    assert (target.read_bytes()[:2] == b"\x1f\x8b") == suffix.endswith("gz")


def test_a_packed_file_in_a_folder_keeps_its_whole_ending(tmp_path, noise):
    fits.writeto(tmp_path / "a.fits.gz", noise((12, 16), np.float32))
    for _ in range(2):
        assert redve(f"deblur {tmp_path} {CHEAP} --overwrite").exit_code == 0
    assert {path.name for path in tmp_path.glob("*.gz")} == {"a.fits.gz", "a.restored.fits.gz"}


def test_a_cut_or_oversized_packed_file_is_refused(tmp_path, noise):
    fits.writeto(tmp_path / "a.fits", noise((60, 60), np.float32))
    whole = (tmp_path / "a.fits").read_bytes()
    (tmp_path / "cut.fits.gz").write_bytes(gzip.compress(whole)[:5000])
    with pytest.raises(ImageError, match="truncated"):
        read_picture(tmp_path / "cut.fits.gz")
    (tmp_path / "large.fits.gz").write_bytes(gzip.compress(whole))
    with pytest.raises(ImageError, match="too large"):
        read_picture(tmp_path / "large.fits.gz", max_pixels=3000)
