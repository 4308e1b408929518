"""Write the network and its schedule as one ONNX file, and check it against PyTorch."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import Tensor, nn

from redve_cli.denoisers import net as runtime
from redve_cli.denoisers.onnx_runtime import onnx_model
from training.net_model import OPPONENT, Block, Net
from training.unrolled import LearnedSchedule, OutlierWeightNet

_TOLERANCE = 0.03  # grey levels
_MULTIPLE = 4
# The stable level and rho are learned for plain RED. Scaled by these, they cost it 0.05 dB on
# training images, and a run that goes on past the schedule holds its quality.
_STABLE_FACTORS = (0.9, 0.85)


class _Graph:
    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[onnx.TensorProto] = []

    def add(self, kind: str, *inputs: str | Tensor, name: str = "", **attributes: Any) -> str:
        names = [one if isinstance(one, str) else self._constant(one) for one in inputs]
        name = name or f"{kind}{len(self.nodes)}"
        self.nodes.append(helper.make_node(kind, names, [name], **attributes))
        return name

    def _constant(self, value: Tensor) -> str:
        name = f"weight{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(value.detach().numpy(), name))
        return name

    def blocks(self, features: str, blocks: nn.ModuleList) -> str:
        for block in blocks:
            assert isinstance(block, Block)
            hidden = self.add("Conv", features, block.first, block.bias, pads=[1] * 4)
            # Unlike Sub, this form of the shift keeps ONNX Runtime in its fast memory layout.
            one, rest = torch.ones_like(block.bias), block.bias.relu()
            hidden = self.add(
                "BatchNormalization",
                self.add("Relu", hidden),
                one,
                -rest,
                0 * one,
                one,
                epsilon=0.0,
            )
            change = self.add("Conv", hidden, block.second, pads=[1] * 4)
            features = self.add("Add", change, features)
        return features


def _model(net: Net) -> onnx.ModelProto:
    """The unshuffle and the opponent colours are folded into the first and last filters."""
    head = nn.functional.pixel_shuffle(net.zero_mean_head(), 2)
    head = torch.einsum("fohw,oc->fchw", head, OPPONENT)
    tail = torch.einsum("opfhw,oc->cpfhw", net.tail.unflatten(0, (3, 4)), OPPONENT).flatten(0, 1)
    graph = _Graph()
    border = torch.tensor([0, 0, 2, 2] * 2)
    scaled = graph.add("Pad", graph.add("Div", "image", "sigma"), border, mode="reflect")
    fine = graph.blocks(graph.add("Conv", scaled, head, strides=[2, 2]), net.before)
    coarse = graph.blocks(graph.add("Conv", fine, net.down, strides=[2, 2]), net.middle)
    nearest = {"coordinate_transformation_mode": "asymmetric", "nearest_mode": "floor"}
    raised = graph.add("Conv", coarse, net.up)
    raised = graph.add("Resize", raised, "", torch.tensor([1.0, 1, 2, 2]), name="", **nearest)
    fine = graph.blocks(graph.add("Add", raised, fine), net.after)
    noise = graph.add(
        "DepthToSpace", graph.add("Conv", fine, tail, pads=[1] * 4), blocksize=2, mode="CRD"
    )
    graph.add("Sub", "image", graph.add("Mul", noise, "sigma"), name="denoised")
    picture: list[int | str] = [1, 3, "height", "width"]
    image, sigma, denoised = (
        helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shape)
        for name, shape in (("image", picture), ("sigma", [1]), ("denoised", picture))
    )
    body = helper.make_graph(graph.nodes, "redve", [image, sigma], [denoised], graph.constants)
    return helper.make_model(body, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)


def _name_weights(model: onnx.ModelProto, net: Net, outlier_net: OutlierWeightNet) -> None:
    """Name what the engine needs. A weight that the graph holds as it is, is stored only once."""
    engine = net.state_dict() | {"head": net.zero_mean_head()}
    wanted = {runtime.ENGINE_PREFIX + name: value for name, value in engine.items()}
    wanted |= {
        "weigher.filters": torch.stack(outlier_net.filters()),
        "weigher.biases": outlier_net.biases(),
    }
    stored, names = model.graph.initializer, {}
    for name, value in wanted.items():
        tensor = numpy_helper.from_array(value.numpy(), name)
        same = (one for one in stored if (one.dims, one.raw_data) == (tensor.dims, tensor.raw_data))
        if twin := next((one for one in same if one.name.startswith("weight")), None):
            names[twin.name] = name
            twin.name = name
        else:
            stored.append(tensor)
    for node in model.graph.node:
        node.input[:] = [names.get(name, name) for name in node.input]


def _largest_difference(net: Net, path: Path) -> float:
    """On noise in a flat surround, where periodic and padded borders must agree."""
    image = np.full((3, 192, 192), 120, np.float32)
    image[:, 80:112, 80:112] += 30 * np.random.default_rng(0).standard_normal((3, 32, 32))
    opponent = torch.einsum("oc,chw->ohw", OPPONENT, torch.tensor(image))
    expected = net.periodic()(opponent[None], torch.tensor(10.0))[0]
    expected = torch.einsum("oc,ohw->chw", OPPONENT, expected).numpy()
    runners = onnx_model(path, 1, None, _MULTIPLE), runtime.load(path, 1, None)
    return max(float(np.abs(denoise(image, 10) - expected).max()) for denoise in runners)


def _rounded(table: Tensor) -> Any:
    return table.double().round(decimals=5).tolist()


@torch.no_grad()
def export(net: Net, schedule: LearnedSchedule, outlier_net: OutlierWeightNet, path: Path) -> None:
    model, stable = _model(net), schedule.stable.clone()
    _name_weights(model, net, outlier_net)
    stable[:, 0] += torch.tensor(_STABLE_FACTORS).log()
    stored = {
        "format_version": runtime.FORMAT_VERSION,
        "size_multiple": _MULTIPLE,
        "schedules": {effort: _rounded(table) for effort, table in schedule.tables.items()},
        "stable": _rounded(stable),
    }
    helper.set_model_props(model, {runtime.METADATA_KEY: json.dumps(stored)})
    onnx.checker.check_model(model)
    partial = path.with_suffix(".partial")
    onnx.save(model, partial, format="protobuf")
    difference = _largest_difference(net, partial)
    if not difference < _TOLERANCE:
        raise SystemExit(f"{partial} differs from PyTorch by {difference:.3g} grey levels.")
    partial.replace(path)
    print(f"Wrote {path}; both ways to run it match PyTorch to {difference:.1g} grey levels.")
