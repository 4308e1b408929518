"""``--psf widefield`` and ``confocal``."""

import numpy as np
import pytest
import tifffile
from scipy import special

import redve_cli
from redve_cli.operators.microscope import microscope_psf
from tests.cli.support import redve
from tests.skies import cells, counted, decibels

VOXEL, SHAPE = (0.25, 0.1, 0.1), (8, 24, 24)
GIVEN = {"psf": "widefield:1.2,520", "voxel": (0.1, 0.1, 0.25), "immersion": 1.33}
QUICK = {"solver": "rl", "iterations": 15, "depth": "float"}


def test_a_small_aperture_gives_airys_pattern_and_the_axial_sinc():
    psf = microscope_psf(False, 0.2, 0.5, 1, (2.5, 0.05, 0.05), (12, 90, 90))
    depth, row, column = np.array(psf.shape) // 2
    v = 2 * np.pi * 0.2 / 0.5 * 0.05 * np.arange(1, 40)
    across, along = psf[depth, row, column:] / psf.max(), psf[depth:, row, column] / psf.max()
    np.testing.assert_allclose(across[1:40], (2 * special.j1(v) / v) ** 2, atol=0.01)
    np.testing.assert_allclose(
        along, np.sinc(0.2**2 * 2.5 * np.arange(12) / (2 * 0.5)) ** 2, atol=0.02
    )


def test_a_confocal_shuts_out_the_light_that_a_widefield_keeps():
    wide, confocal = (
        microscope_psf(kind, 1.2, 0.52, 1.33, VOXEL, (5, 128, 128)).sum(axis=(1, 2))
        for kind in (False, True)
    )
    assert wide[0] > 0.85 * wide.max() and confocal[0] < 0.2 * confocal.max()


def test_the_optics_come_from_the_options_or_from_ome_metadata(tmp_path):
    counts, scene = counted(
        cells(SHAPE), microscope_psf(False, 1.2, 0.52, 1.33, VOXEL, SHAPE), 2000
    )
    given = redve_cli.deblur(counts, **GIVEN, **QUICK).image
    assert decibels(given, scene) > decibels(counts, scene) + 0.5
    sizes = {f"PhysicalSize{axis}": size for axis, size in zip("ZYX", VOXEL, strict=True)}
    described = {"axes": "ZYX", "Channel": {"EmissionWavelength": [520]}, **sizes}
    tifffile.imwrite(tmp_path / "a.ome.tif", counts, metadata=described)
    options = "--psf widefield:1.2 --immersion 1.33 --solver rl --iterations 15 --depth float"
    redve(f"deblur {tmp_path}/a.ome.tif {options} -o {tmp_path}/b.tif")
    np.testing.assert_allclose(tifffile.imread(tmp_path / "b.tif"), given, rtol=1e-4)


def test_each_image_of_one_file_has_the_psf_of_its_own_pixels(tmp_path):
    plane, sizes = cells(SHAPE)[4].astype("f"), (0.05, 0.12)
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as file:
        for size in sizes:
            file.write(plane, metadata={"PhysicalSizeX": size, "PhysicalSizeY": size})
    options = "--psf widefield:1.2,520 --solver rl --iterations 15 --depth float"
    redve(f"deblur {tmp_path}/a.ome.tif {options} -o {tmp_path}/b.tif")
    for number, size in enumerate(sizes):
        alone = redve_cli.deblur(plane, psf="widefield:1.2,520", voxel=(size, size), **QUICK).image
        np.testing.assert_allclose(
            tifffile.imread(tmp_path / "b.tif", key=number), alone, rtol=1e-4
        )


def test_one_plane_needs_no_depth_and_no_medium():
    assert (
        redve_cli.deblur(cells(SHAPE)[4], psf="confocal:1.4,520", voxel="0.1,0.1", **QUICK).psf.ndim
        == 2
    )


@pytest.mark.parametrize(
    ("changes", "cure"),
    [
        ({"psf": "widefield"}, "--psf widefield:1.4,520"),
        ({"psf": "confocal:520,1.4"}, "confocal:NA,NM"),
        ({"voxel": None, "immersion": None}, "--voxel .* --immersion"),
        ({"voxel": "0.1"}, "X,Y,Z"),
        ({"immersion": 1}, "higher index"),
        ({"psf": "box:3"}, "--psf widefield"),
    ],
)
def test_what_is_missing_or_wrong_is_asked_for_by_name(changes, cure):
    with pytest.raises(redve_cli.RedveError, match=cure):
        redve_cli.deblur(cells(SHAPE), **GIVEN | changes)
