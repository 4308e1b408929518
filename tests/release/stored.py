"""The files that users of the releases have, in the formats of their manuals."""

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

SECOND_KEYS = """\
psf: ../corner.npy
psf_origin: corner
psf_sampling: 1
size: 80x
scene: photo
candidate:
varying: off
effort: fast
start: observed
format: tiff
white: 255
depth: same
weights: ../format2.onnx
noise: 2
json: true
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
    _write_for_second_release(folder, sharp, rng)
    _write_for_third_release(folder, sharp, rng)


def _write_for_second_release(folder: Path, sharp: np.ndarray, rng: np.random.RandomState) -> None:
    (folder / "mine" / "second.yaml").write_text(SECOND_KEYS)
    np.save(folder / "corner.npy", np.roll(np.pad(KERNEL, ((0, 6), (0, 4))), (-1, -2), (0, 1)))
    np.save(folder / "fine.npy", np.kron(KERNEL, np.ones((3, 3))))
    np.save(folder / "floats.npy", sharp[..., 0].astype(np.float32) * 4)
    kernels = np.array([[KERNEL, KERNEL + 1], [KERNEL[::-1], KERNEL[:, ::-1]]])
    field = {"format_version": 1, "size": sharp.shape[:2], "kernels": kernels}
    np.savez(folder / "field.npz", **field)
    np.savez(folder / "held.npz", **field, hold=[[1, 1, 0], [1, 0.5, 0]])
    stars = np.zeros((96, 96))
    stars[16::32, 16::32] = rng.uniform(2e4, 6e4, (3, 3))
    counts = rng.poisson(ndimage.gaussian_filter(stars, 1.5) + 100)
    Image.fromarray(counts.astype(np.uint16)).save(folder / "stars.tif")
    _write_network(folder / "format2.onnx", _unrolled_steps(rng), _engine_weights(rng))


def _write_for_third_release(folder: Path, sharp: np.ndarray, rng: np.random.RandomState) -> None:
    (folder / "burst").mkdir()
    for number in range(3):
        frame = ndimage.shift(sharp, (0.7 * number, -0.4 * number, 0), mode="nearest")
        frame = np.rint(frame + rng.normal(0, 4, sharp.shape)).astype(np.uint8)
        Image.fromarray(frame).save(folder / "burst" / f"{number}.png")
    sampled = rng.uniform(size=sharp.shape[:2]) < 0.6
    sampled[0, 0] = True
    Image.fromarray(sampled).save(folder / "sampled.png")
    np.save(folder / "kspace.npy", np.fft.fft2(sharp[..., 0], norm="ortho") * sampled)
    _write_restorer(folder / "restorer.npz", rng)


def _write_restorer(path: Path, rng: np.random.RandomState) -> None:
    """A restoration network of format 1, with a layer of every kind, each slightly random."""
    block = {"bias": "bias", "activation": "shifted relu"}
    layers = [
        {"kind": "convolve", "target": "fine", "filters": "head"},
        {"kind": "halve", "target": "coarse", "filters": "down"},
        {"kind": "convolve", "target": "hidden", "filters": "first", **block},
        {"kind": "convolve", "target": "coarse", "filters": "second"},
        {"kind": "double", "target": "fine", "filters": "up"},
    ]
    shapes = {"head": (16, 5, 3, 3), "down": (16, 16, 2, 2), "up": (16, 16, 1, 1), "bias": (16,)}
    shapes |= dict.fromkeys(("first", "second"), (16, 16, 3, 3))
    shapes |= {"same": (3, 16, 3, 3), "twice": (12, 16, 3, 3)}
    shapes |= {"perceptron.0.weight": (8, 18), "perceptron.0.bias": (8,)}
    shapes |= {"perceptron.2.weight": (16, 8), "perceptron.2.bias": (16,)}
    arrays = {name: rng.normal(0, 0.03, shape).astype("f") for name, shape in shapes.items()}
    description = {"format_version": 1, "cell": 1, "floor": 2.0, "layers": layers}
    description["tails"] = {"1": "same", "2": "twice"}
    np.savez(path, description=json.dumps(description), **arrays)


def _unrolled_steps(rng: np.random.RandomState) -> dict:
    """Every entry of every row is set, so each one's meaning is held."""

    def table(calls: int) -> list:
        rows = rng.normal(0, 0.1, (calls + 1, 24, 8))
        rows[:, 0, 0] += np.log(np.geomspace(20, 6, calls + 1))
        rows[:, 1, 0] += np.log(np.geomspace(0.05, 0.3, calls + 1))
        return rows.tolist()

    schedules = {"fast": table(2), "normal": table(3), "best": table(4)}
    stable = rng.normal(0, 0.1, (2, 8)) + np.outer(np.log([6, 0.1]), np.eye(8)[0])
    return {
        "format_version": 2,
        "size_multiple": 4,
        "schedules": schedules,
        "stable": stable.tolist(),
    }


def _engine_weights(rng: np.random.RandomState) -> dict[str, np.ndarray]:
    """A network that takes away some fine detail. Every layer is slightly random, so all count."""
    shapes = {"head": (16, 12, 3, 3), "tail": (12, 16, 3, 3)}
    shapes |= {"down": (16, 16, 2, 2), "up": (16, 16, 1, 1)}
    for block in ("before.0", "middle.0", "after.0"):
        shapes |= {f"{block}.{part}": (16, 16, 3, 3) for part in ("first", "second")}
        shapes[f"{block}.bias"] = (16,)
    weights = {name: rng.normal(0, 0.02, shape) for name, shape in shapes.items()}
    weights["head"] -= weights["head"].mean(axis=(2, 3), keepdims=True)
    weights["head"][:12, :, 1, 1] += np.kron(np.eye(3), np.eye(4) - 1 / 4)
    weights["tail"] /= 4
    weights["tail"][:, :12, 1, 1] += 0.4 * np.eye(12)
    return {f"engine.{name}": one for name, one in weights.items()} | {
        "weigher.filters": rng.normal(0, 0.08, (3, 16, 16, 3, 3)),
        "weigher.biases": rng.normal(0, 0.3, (3, 16)),
    }


def _schedule() -> dict:
    """Three steps and plain RED's row. Every feature has a say, so each one's meaning is held."""
    table = np.zeros((4, 4, 6))
    table[:, 0, 0], table[:, 1, 0] = np.log([20, 12, 8, 8]), np.log([0.01, 0.03, 0.1, 0.05])
    table[:3, 2, 0], table[:3, 3, 0] = 0.3, -0.1
    table[:, :2, 1:] = [0.5, 0.2, 0.15, -0.2, 0.1]
    return {"format_version": 1, "size_multiple": 4, "schedule": table.tolist()}


def _write_network(path: Path, metadata: dict | None, arrays: dict | None = None) -> None:
    """image + 20 sigma (a lopsided mean - image): lopsided, so the transforms' order shows."""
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
    for name, array in (arrays or {}).items():
        graph.initializer.append(numpy_helper.from_array(array.astype(np.float32), name))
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
