import numpy as np
import pytest
import tifffile
from scipy import signal

import redve_cli
from redve_cli.errors import ImageError
from redve_cli.picture import tiles
from tests.cli.support import records, redve
from tests.skies import best_richardson_lucy, cells, cone, counted, decibels

PSF = cone((11, 11, 11))
QUICK = "--solver rl --iterations 3 --noise poisson:1,0"


def test_a_z_stack_is_restored_as_a_volume_above_richardson_lucy(tmp_path):
    counts, scene = counted(cells(), PSF, 100)
    tifffile.imwrite(tmp_path / "a.tif", counts)
    tifffile.imwrite(tmp_path / "psf.tif", np.fft.ifftshift(PSF).astype(np.float32))
    assert redve(f"deblur {tmp_path}/a.tif --psf {tmp_path}/psf.tif --preview").exit_code == 0
    image = tifffile.imread(tmp_path / "a.restored.tif")
    best, _ = best_richardson_lucy(counts, PSF, lambda each: decibels(each, scene), 50)
    assert decibels(image, scene) > best
    assert image.mean() == pytest.approx(counts.mean(), rel=0.01)


@pytest.mark.parametrize(("kind", "axes"), [("imagej", "TZCYX"), ("ome", "TCZYX")])
def test_time_points_and_channels_stay_apart(tmp_path, kind, axes):
    psfs = np.stack([PSF, cone((11, 11, 11), 0.7, 1)]).astype(np.float32)
    volumes = [counted(cells((8, 16, 16), n), psfs[n % 2], 500)[0] for n in range(4)]
    stack = np.reshape(volumes, (2, 2, 8, 16, 16))
    order = ["TCZYX".index(axis) for axis in axes]
    tifffile.imwrite(
        tmp_path / "a.tif", stack.transpose(order), metadata={"axes": axes}, **{kind: True}
    )
    tifffile.imwrite(tmp_path / "psf.tif", psfs, ome=True, metadata={"axes": "CZYX"})
    assert (
        redve(f"deblur {tmp_path}/a.tif --psf {tmp_path}/psf.tif {QUICK} --depth float").exit_code
        == 0
    )
    with tifffile.TiffFile(tmp_path / "a.restored.tif") as tiff:
        assert (tiff.series[0].axes, tiff.series[0].dtype) == (axes, np.float32)
        image = tiff.asarray().transpose(np.argsort(order))
    options = {"solver": "rl", "iterations": 3, "noise": "poisson:1,0", "depth": "float"}
    alone = redve_cli.deblur(volumes[3], psf=psfs[1], **options).image
    np.testing.assert_allclose(image[1, 1], alone, rtol=1e-4)


def test_tiles_fit_the_memory_and_leave_no_seam(monkeypatch):
    counts, scene = counted(cells((12, 72, 72)), PSF, 300)
    options = {"psf": PSF, "denoiser": "tv", "iterations": 3, "depth": "float"}
    whole = redve_cli.deblur(counts, **options).image
    monkeypatch.setattr(tiles, "available_memory", lambda: 2**20)
    planned = tiles.plan_tiles(counts.T.shape, tiles.Tiling((9, 9, 9), 1, 200, 7e6), 1, None)
    assert len(planned) > 1 and max(tile.cut(counts.T).size for tile in planned) <= 2**15
    assert decibels(redve_cli.deblur(counts, **options).image, whole) > decibels(whole, scene) + 15


def test_beads_give_a_3d_psf(tmp_path):
    beads = np.zeros((24, 72, 72))
    beads[[10, 12, 13, 11], [16, 18, 54, 52], [17, 55, 15, 53]] = [2e5, 3e5, 4e5, 5e5]
    light = 50 + signal.fftconvolve(beads, PSF, "same")
    tifffile.imwrite(tmp_path / "a.tif", np.random.default_rng(0).poisson(light).astype(np.uint16))
    (record,) = records(
        redve(f"psf {tmp_path}/a.tif --psf stars -o {tmp_path}/psf.tif --json").stdout
    )
    kernel = tifffile.imread(tmp_path / "psf.tif")
    assert record["psf_stars"] == 4 and kernel.ndim == 3
    assert kernel.max() == pytest.approx(PSF.max(), rel=0.05)
    run = redve(f"deblur {tmp_path}/a.tif --psf stars {QUICK}")
    assert "PSF from 4 stars" in run.stderr


def test_a_time_series_is_no_volume(tmp_path):
    tifffile.imwrite(
        tmp_path / "a.tif", np.ones((6, 9, 9), "f"), imagej=True, metadata={"axes": "TYX"}
    )
    np.save(tmp_path / "psf.npy", PSF)
    run = redve(f"deblur {tmp_path}/a.tif --psf {tmp_path}/psf.npy")
    assert run.exit_code == 1 and "9x9" in run.stderr and "11 planes of 11x11" in run.stderr


def test_a_volume_is_not_enlarged():
    with pytest.raises(ImageError, match="only deblurred"):
        redve_cli.superres(cells((8, 16, 16)), psf=PSF)


@pytest.mark.parametrize("options", [{}, {"solver": "rl", "iterations": 10}, {"tile": 16}])
@pytest.mark.parametrize("depth", [2, 4])
def test_a_thin_volume_keeps_its_light(depth, options):
    psf = cone((15, 11, 11))
    counts, scene = (each[9 : 9 + depth] for each in counted(cells((20, 32, 32)), psf, 300))
    result = redve_cli.deblur(
        counts, psf=psf, denoiser="tv", depth="float", reference=scene, **options
    )
    assert result.image.sum() == pytest.approx(counts.sum(), rel=0.02)
    assert decibels(result.image, scene) > decibels(counts, scene)
    errors = [np.mean((each - scene) ** 2) for each in (counts, result.image)]
    gain = 10 * np.log10(errors[0] / errors[1])
    assert result.psnr - result.input_psnr == pytest.approx(gain, abs=0.01)


def test_a_thin_volume_keeps_its_background():
    counts = np.random.default_rng(0).poisson(200, (2, 24, 24)).astype(np.uint16)
    image = redve_cli.deblur(counts, psf=cone((15, 5, 5), axial=4), denoiser="tv").image
    assert np.median(image) == pytest.approx(200, rel=0.02)


@pytest.mark.parametrize("hidden", [None, "missing", "saturated"])
def test_a_bead_keeps_its_flux_where_its_peak_was_not_recorded(hidden):
    bead = np.zeros((16, 24, 24))
    bead[8, 12, 12] = 2e5
    light = np.random.default_rng(0).poisson(50 + signal.fftconvolve(bead, PSF, "same"))
    counts = light.astype(np.float32)
    if hidden == "missing":
        counts[8] = np.nan
    elif hidden == "saturated":
        counts = counts.clip(0, counts.max() // 2)
    image = redve_cli.deblur(counts, psf=PSF, solver="rl", noise="poisson:1,0").image
    assert image.sum() == pytest.approx(light.sum(), rel=0.02)
