import numpy as np
import pytest

from redve_cli.files.images import read_picture, write_picture
from redve_cli.files.picture import Page, Picture
from tests.cli.support import redve
from tests.files.support import QUICK, enlarged, fits_bytes

fits = pytest.importorskip("astropy.io.fits")

COUNTS = np.arange(48, dtype=np.float32).reshape(6, 8)


@pytest.mark.parametrize(
    ("card", "key", "value", "comment"),
    [
        ("CCD-TEMP= -10.5 / in °C".encode("latin-1"), "CCD-TEMP", -10.5, "in degC"),
        ("OBSERVER= 'José O''Neil' / who".encode(), "OBSERVER", "Jose O'Neil", "who"),
        (b"OBJECT  = M 31 core / target", "OBJECT", "M 31 core", "target"),
        (b"BUNIT   = W/m2", "BUNIT", "W/m2", ""),
        (b"AIRMASS =                  NAN / at start", "AIRMASS", None, "NAN at start"),
        (b"FILTER  = 'open", "FILTER", "open", ""),
        (b"HISTORY dark\tsubtracted", "HISTORY", ["dark subtracted"], None),
        (b"GAIN    =1.5", "GAIN", 1.5, ""),
        (b"CONTINUE  'of nothing'", "COMMENT", ["CONTINUE  'of nothing'"], None),
        (b"A*B     = 7", "COMMENT", ["A*B     = 7"], None),
    ],
)
def test_a_card_that_is_not_standard_is_mended(tmp_path, copy, card, key, value, comment):
    (tmp_path / "a.fits").write_bytes(fits_bytes(COUNTS, [card, b"EXPTIME = 30"]))
    target, (warning,) = copy(tmp_path / "a.fits")
    assert "mended" in warning and card[:3].decode() in warning and "EXPTIME" not in warning
    with fits.open(target) as units:
        units.verify("exception")
        header = units[0].header
        assert (header[key], header["EXPTIME"]) == (value, 30)
        assert comment is None or header.comments[key] == comment


def test_a_standard_header_is_left_alone(tmp_path, copy):
    cards = {"LONG": "word " * 40 + "end", "HIERARCH ESO DET GAIN": 2.5, "DP1.AXIS.1": 1}
    fits.writeto(tmp_path / "a.fits", COUNTS, fits.Header(cards))
    target, warnings = copy(tmp_path / "a.fits")
    assert not warnings and {key: fits.getval(target, key) for key in cards} == cards


def test_a_repeated_or_wildcard_keyword_survives_enlarging(tmp_path):
    cards = [b"CDELT1  = 4.0", b"CDELT1  = 4.0", b"HIERARCH + A* = 1"]
    (tmp_path / "a.fits").write_bytes(fits_bytes(COUNTS, cards))
    header = fits.getheader(enlarged(tmp_path / "a.fits")[0])
    assert [card.value for card in header.cards if card.keyword == "CDELT1"] == [2, 2]


def test_a_quoted_zero_point_is_applied(tmp_path):
    (tmp_path / "a.fits").write_bytes(fits_bytes(COUNTS, [b"BZERO   = '100'"]))
    np.testing.assert_array_equal(read_picture(tmp_path / "a.fits").pages[0].pixels, COUNTS + 100)


FLUXES = ["W/m2", "W m-2 Hz-1", "mW/m^2/nm", "1E-17 erg/s/cm^2/Ang", "JY", "uJy", "Jy km/s"]
FLUXES += ["keV/s/cm2", "ELECTRONS/S", "counts per second", "Data Value", "nanomaggies"]
LEFT = ["MJy/steradian", "MJY/STER", "W/m2/sr", "JY/BEAM", "mag/arcsec2", "counts/arcsecond**2"]
LEFT += ["K km/s", "keV", "1e-3 K", "Rayleigh", "KM/S"]


@pytest.mark.parametrize("unit", [*FLUXES, *LEFT, "furlongs", "mag", "log(Jy)"])
def test_a_unit_decides_whether_the_sum_or_the_level_holds(tmp_path, unit):
    fits.writeto(tmp_path / "a.fits", COUNTS, fits.Header({"BUNIT": unit}))
    target, warnings = enlarged(tmp_path / "a.fits")
    assert fits.getdata(target).sum() == (1 if unit in FLUXES else 4) * COUNTS.sum()
    assert [unit in each for each in warnings] == [True] * (unit not in FLUXES + LEFT)


def test_embedded_coordinates_are_dropped_only_when_the_grid_changes(tmp_path, copy):
    tree = fits.BinTableHDU.from_columns(
        [fits.Column("ASDF_METADATA", "B", array=[1])], name="ASDF"
    )
    image = fits.PrimaryHDU(COUNTS, fits.Header({"BUNIT": "MJy/sr"}))
    fits.HDUList([image, tree]).writeto(tmp_path / "a.fits")
    assert len(fits.info(copy(tmp_path / "a.fits")[0], False)) == 2
    target, (warning,) = enlarged(tmp_path / "a.fits")
    assert "ASDF" in warning and len(fits.info(target, False)) == 1


@pytest.mark.parametrize("how", ["deblur", "superres --scale 1.5", "volume", "integers"])
def test_an_empty_plane_of_a_cube_stays_empty(tmp_path, noise, how):
    cube, header = noise((3, 16, 16), np.float32), fits.Header({"BUNIT": "K"})
    cube[0] = np.nan
    if how == "integers":
        cube, header["BLANK"] = np.nan_to_num(cube, nan=-99).astype(np.int16), -99
    fits.writeto(tmp_path / "a.fits", cube, header)
    np.save(tmp_path / "psf.npy", np.pad(np.ones((3, 3, 3)), 1))
    psf = tmp_path / "psf.npy" if how == "volume" else "box:3"
    command = how if how.startswith("superres") else "deblur"
    run = redve(f"{command} {tmp_path}/a.fits -o {tmp_path}/b.fits {QUICK} --psf {psf}")
    assert run.exit_code == 0 and "left empty: 1." in " ".join(run.output.split())
    result = fits.getdata(tmp_path / "b.fits")
    assert result.shape == ((3, 16, 16) if command == "deblur" else (3, 24, 24))
    assert np.isnan(result[0]).all() and np.isfinite(result[1:]).all()
    assert not np.array_equal(result[1:], cube[1:])


def test_a_file_with_no_data_at_all_is_refused(tmp_path):
    fits.writeto(tmp_path / "a.fits", np.full((2, 16, 16), np.nan))
    run = redve(f"deblur {tmp_path}/a.fits {QUICK} --psf box:3")
    assert run.exit_code == 1 and "not finite" in " ".join(run.output.split())


def test_a_tiled_image_is_mended_too(tmp_path):
    fits.CompImageHDU(COUNTS, fits.Header({"OBSERVER": "Jose"})).writeto(path := tmp_path / "a.fz")
    path.write_bytes(path.read_bytes().replace(b"Jose", "José".encode("latin-1")))
    (warning,) = write_picture(tmp_path / "b.fz", read_picture(path))
    assert "OBSERVER" in warning and fits.getval(tmp_path / "b.fz", "OBSERVER", 1) == "Jose"


def test_our_own_keyword_may_have_lost_its_equals_sign(tmp_path):
    path, pixels = tmp_path / "a.fits", np.dstack([COUNTS, 2 * COUNTS, 3 * COUNTS])
    write_picture(path, Picture((Page(pixels),)))
    path.write_bytes(path.read_bytes().replace(b"REDVECOL=", b"REDVECOL,"))
    write_picture(tmp_path / "b.fits", read_picture(path, 1000))
    assert np.array_equal(read_picture(tmp_path / "b.fits", 1000).pages[0].pixels, pixels)
