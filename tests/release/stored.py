"""The files that a user of release 202d122 has on disk, in the formats that its manual gives."""

import json
from pathlib import Path

import numpy as np
import onnx
from onnx import helper, numpy_helper
from PIL import Image
from scipy import io, ndimage

KERNEL = np.array([[0, 1, 0, 0, 0], [1, 4, 3, 1, 0], [0, 0, 1, 2, 1]], float)

EVERY_KEY = """\
psf: ../kernel.npy
scale: 1
align: centre
noise: 2
boundary: periodic
color: luma
linear_light: no
mask: ~
denoiser: tv
weights:
device: null
alpha: 0.02
Denoiser-Sigma: 4
strength: 1.2
solver: FP_MPE
solvers: [fp, mpe]
warmup: 1
order: 3
iterations: 12
tol: 0
safeguard: on
frozen_weights: false
final_steps: 2
anderson_type: 2
simulate: true
seed: 7
reference:
jobs: 1
tile: 0
log: logs/
json: true
quality: 90
preview: false
overwrite: false
skip_existing: false
dry_run: false
"""

PRIOR = """\
from scipy.ndimage import gaussian_filter


def smooth(image, level):
    return gaussian_filter(image, level / 8, axes=(0, 1))
"""


def write_all(folder: Path) -> None:
    rng = np.random.RandomState(0)  # NumPy never changes this stream.
    sharp = ndimage.gaussian_filter(rng.uniform(50, 200, (6, 8, 3)).repeat(8, 0).repeat(8, 1), 0.4)
    blurred = ndimage.convolve(sharp, KERNEL[..., None] / KERNEL.sum())
    mask = np.zeros(sharp.shape[:2])
    mask[20:23, 30:33] = 255
    pictures = {
        "sharp.png": sharp,
        "grey.png": sharp[..., 0],
        "blurred.png": blurred + rng.normal(0, 2, sharp.shape),
        "mask.png": mask,
        "kernel.png": KERNEL * 60,
        "album/a.png": sharp,
        "album/deep/b.tif": sharp[::-1],
    }
    for name, values in pictures.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(np.rint(values).astype(np.uint8)).save(folder / name)
    np.save(folder / "kernel.npy", KERNEL)
    np.savetxt(folder / "kernel.csv", KERNEL, fmt="%.17g", delimiter=",")
    io.savemat(folder / "kernel.mat", {"psf": KERNEL})
    (folder / "broken.png").write_bytes((folder / "sharp.png").read_bytes()[:70])
    (folder / "mine").mkdir()
    (folder / "mine" / "all.yaml").write_text(EVERY_KEY)
    (folder / "release_prior.py").write_text(PRIOR)
    _write_network(folder / "plain.onnx", None)
    _write_network(folder / "format1.onnx", _schedule())
    _write_tnrd(folder / "format1.npz")


def _schedule() -> dict:
    """Three steps and plain RED's row. Every feature has a say, so each one's meaning is held."""
    table = np.zeros((4, 4, 6))
    table[:, 0, 0], table[:, 1, 0] = np.log([20, 12, 8, 8]), np.log([0.01, 0.03, 0.1, 0.05])
    table[:3, 2, 0], table[:3, 3, 0] = 0.3, -0.1
    table[:, :2, 1:] = [0.5, 0.2, 0.15, -0.2, 0.1]
    return {"format_version": 1, "size_multiple": 4, "schedule": table.tolist()}


def _write_network(path: Path, metadata: dict | None) -> None:
    """image + 20 sigma (a lopsided mean - image): lopsided, so that the order of turns shows."""
    mean = np.array([[1, 2, 0], [3, 4, 1], [1, 2, 2]]) / 16
    detail = (mean - np.pad([[1]], 1)) * 20
    graph = helper.make_graph(
        [
            helper.make_node("Conv", ["image", "weights"], ["change"], group=3, pads=[1] * 4),
            helper.make_node("Mul", ["change", "sigma"], ["scaled"]),
            helper.make_node("Add", ["image", "scaled"], ["denoised"]),
        ],
        "small",
        [_tensor("image", [1, 3, "height", "width"]), _tensor("sigma", [1])],
        [_tensor("denoised", [1, 3, "height", "width"])],
        [numpy_helper.from_array(np.tile(detail, (3, 1, 1, 1)).astype(np.float32), "weights")],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    if metadata:
        helper.set_model_props(model, {"redve": json.dumps(metadata)})
    onnx.save(model, path)


def _tensor(name: str, shape: list) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shape)


def _write_tnrd(path: Path) -> None:
    """Two stages of diffusion along rows and columns."""
    filters = np.zeros((2, 48, 7, 7), np.float32)
    filters[:, :2, 3, 3], filters[:, 0, 3, 4], filters[:, 1, 4, 3] = 0.7, -0.7, -0.7
    response = np.linspace(-320, 320, 1281, dtype=np.float32)
    influence = np.tile(0.3 * response / (1 + (response / 8) ** 2), (2, 48, 1))
    lambdas = np.array([0.1, 0.2], np.float32)
    np.savez(path, format_version=1, filters=filters, influence=influence, lambdas=lambdas)
