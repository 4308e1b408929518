"""Other people's networks: as RED's denoiser, and in place of ours."""

import numpy as np
import onnx
import pytest
from onnx import helper, numpy_helper
from PIL import Image
from scipy import ndimage

import redve_cli
from redve_cli import SettingsError
from tests.cli.support import pixels, redve
from tests.scenes import coins, l_shape, photographed, portrait, psnr

BLURRED, SHARP = photographed(coins(72), l_shape(), 3)


def smooth(image, level):
    return ndimage.gaussian_filter(image, level / 25, axes=(0, 1))


def test_a_function_is_given_falling_levels_by_default():
    levels = []
    result = redve_cli.deblur(
        BLURRED,
        psf=l_shape(),
        noise=3,
        denoiser=lambda x, level: levels.append(level) or smooth(x, level),
    )
    assert (result.algorithm, result.denoiser_calls, max(levels)) == (
        "annealed",
        8,
        pytest.approx(49),
    )
    assert psnr(result.image, SHARP) > psnr(BLURRED, SHARP) + 1


def test_a_device_is_refused_for_a_function():
    with pytest.raises(SettingsError, match="only on the CPU"):
        redve_cli.deblur(BLURRED, psf="box:3", denoiser=smooth, device="nonsense")


@pytest.mark.parametrize("solver", ["fp", "auto", "fp-mpe"])
def test_a_denoiser_that_is_not_passive_gives_its_best_iterate(solver):
    def active(image, level):  # a low-pass filter, but for the finest detail, which it raises
        radius = np.hypot(*np.meshgrid(*map(np.fft.fftfreq, image.shape[::-1])))
        response = 1 / (1 + (radius / 0.3) ** 4) + 1.03 * (radius > 0.66)
        return np.fft.ifft2(np.fft.fft2(image) * response).real

    given = {
        "psf": "gaussian:1.5",
        "noise": 2,
        "simulate": True,
        "alpha": 0.02,
        "start": "observed",
    }
    result = redve_cli.deblur(SHARP, denoiser=active, solver=solver, iterations=200, tol=0, **given)
    assert result.stop_reason == "diverged" and "--denoiser-sigma" in result.warnings[0]
    assert result.psnr == pytest.approx(psnr(result.image, SHARP), abs=0.1)
    assert result.psnr > max(row.psnr for row in result.history) - 1


def test_a_file_is_the_first_iterate():
    result = redve_cli.deblur(BLURRED, psf=l_shape(), start=SHARP, solver="fp", iterations=0)
    assert np.array_equal(result.image, SHARP)
    with pytest.raises(redve_cli.ImageError, match="Give --start"):
        redve_cli.deblur(BLURRED, psf=l_shape(), start=SHARP[1:])


def upscaler(path):
    """A random filter of 5x5, and a pixel shuffle by 2."""
    filters = np.random.default_rng(0).normal(0, 0.02, (12, 3, 5, 5)).astype("f")
    filters[np.arange(12), np.arange(12) // 4, 2, 2] += 1
    nodes = [
        helper.make_node("Conv", ["input", "filters"], ["cells"], pads=[2] * 4),
        helper.make_node("DepthToSpace", ["cells"], ["output"], blocksize=2, mode="CRD"),
    ]
    ends = (
        [helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, [1, 3, None, None])]
        for name in ("input", "output")
    )
    graph = helper.make_graph(nodes, "up", *ends, [numpy_helper.from_array(filters, "filters")])
    onnx.save(
        helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8), path
    )


def test_a_model_in_tiles_agrees_with_itself_whole_and_keeps_alpha(tmp_path, monkeypatch):
    import onnxruntime

    monkeypatch.chdir(tmp_path)
    upscaler("up.onnx")
    small = portrait(200)
    Image.fromarray(np.dstack([small, np.full((200, 200), 255, "u1")])).save("a.png")
    assert redve("superres a.png --model up.onnx --tile 128 -o b.png").exit_code == 0
    batch = small.transpose(2, 0, 1)[None].astype("f") / 255
    whole = onnxruntime.InferenceSession("up.onnx").run(None, {"input": batch})[0][0]
    expected = (255 * whole.transpose(1, 2, 0)).clip(0, 255)
    assert np.abs(pixels("b.png")[..., :3] - expected).max() <= 1
    assert (pixels("b.png")[..., 3] == 255).all()
    assert redve_cli.superres(small, model="up.onnx", scale=3).image.shape == (600, 600, 3)
    assert "enlarges by 2" in redve("denoise a.png --model up.onnx").stderr
    assert "--model" in redve("deblur a.png --denoiser up.onnx").stderr


def test_a_module_that_takes_a_level_as_deepinvs_do_runs_under_mpe():
    torch = pytest.importorskip("torch")

    class Smoother(torch.nn.Module):
        def forward(self, x, sigma=None):
            mean = torch.nn.functional.avg_pool2d(x, 3, 1, 1, count_include_pad=False)
            return x + min(20 * sigma, 1) * (mean - x)

    given = {"psf": l_shape(), "noise": 3, "solver": "fp-mpe", "denoiser": Smoother()}
    result = redve_cli.deblur(BLURRED, **given)
    assert result.stop_reason == "converged"
    assert psnr(result.image, SHARP) > psnr(BLURRED, SHARP) + 1
    with pytest.raises(SettingsError, match="cannot use the device"):
        redve_cli.deblur(BLURRED, device="nonsense", **given)


def test_dncnn_restores_though_it_knows_one_level(data):
    pytest.importorskip("spandrel")
    given = {"psf": l_shape(), "noise": 3}
    ours = redve_cli.deblur(BLURRED, denoiser=data / "yardsticks" / "dncnn_25.pth", **given)
    assert psnr(ours.image, SHARP) > psnr(
        redve_cli.deblur(BLURRED, denoiser="tv", **given).image, SHARP
    )


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_nothing_in_a_weight_file_is_run_and_a_config_may_not_name_one(tmp_path):
    torch = pytest.importorskip("torch")
    pytest.importorskip("spandrel")
    torch.save(Trap(tmp_path / "ran"), tmp_path / "trap.pth")
    torch.save({"layer.weight": torch.zeros(3)}, tmp_path / "other.pth")
    (tmp_path / "mine.yaml").write_text("denoiser: other.pth\n")
    for settings, message in (
        ({"denoiser": tmp_path / "trap.pth"}, "plain weights"),
        ({"denoiser": tmp_path / "other.pth"}, "architecture"),
        ({"config": tmp_path / "mine.yaml"}, "cannot name a .pth"),
    ):
        with pytest.raises(SettingsError, match=message):
            redve_cli.deblur(BLURRED, psf="box:3", **settings)
    assert not (tmp_path / "ran").exists()
