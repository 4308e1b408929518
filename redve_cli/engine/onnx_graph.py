"""A list of layers as an ONNX model, so that a network runs on any device of ONNX Runtime."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from onnx import TensorProto, helper, numpy_helper

from redve_cli.engine.layers import LayerSpec

_NEAREST = {"coordinate_transformation_mode": "asymmetric", "nearest_mode": "floor"}


def onnx_bytes(
    layers: Sequence[LayerSpec], cell: int, shuffle: int, repeats: bool, margin: int
) -> bytes:
    """The layers between a pixel unshuffle by ``cell`` and a pixel shuffle by ``shuffle``.

    Each is padded by its edge if it ``repeats``, or by zeros; but not the first, if the input has a
    ``margin``. It takes ``planes`` of (N, C, H, W), and for each layer N the (out, 1, 1) ``bias N``
    and ``floor N`` of ``layers.constants``, so that a call may change them.
    """
    nodes: list[Any] = []
    arrays: list[Any] = []

    def add(kind: str, *inputs: Any, **attributes: Any) -> str:
        names = []
        for one in inputs:
            if not isinstance(one, str):
                arrays.append(numpy_helper.from_array(one, f"array {len(arrays)}"))
            names.append(one if isinstance(one, str) else arrays[-1].name)
        nodes.append(helper.make_node(kind, names, [f"{kind} {len(nodes)}"], **attributes))
        return str(nodes[-1].output[0])

    x, inputs = add("SpaceToDepth", "planes", blocksize=cell), ["planes"]
    made: dict[str, str] = {}
    for number, layer in enumerate(layers):
        filters = np.asarray(layer.filters, np.float32)
        if not number:  # ONNX orders a cell's pixels before the planes, and ours after
            cells = filters.reshape(len(filters), -1, cell**2, 3, 3)
            filters = cells.swapaxes(1, 2).reshape(filters.shape)
        pad = int(filters.shape[2] == 3 and (number > 0 or not margin))
        if pad and repeats:
            x, pad = add("Pad", x, np.array([0, 0, 1, 1] * 2, np.int64), mode="edge"), 0
        stride = 1 + (layer.kind in ("halve", "stride"))
        x = add("Conv", x, filters, strides=[stride] * 2, pads=[pad] * 4)
        if layer.activation or layer.bias is not None or not number:
            inputs += [f"bias {number}", f"floor {number}"]
            x = add("Max", add("Add", x, inputs[-2]), inputs[-1])
        if layer.kind == "double":
            x = add("Resize", x, "", np.array([1, 1, 2, 2], np.float32), **_NEAREST)
        if layer.target in made:
            made = dict(list(made.items())[: list(made).index(layer.target) + 1])
            x = add("Add", x, made[layer.target])
        made[layer.target] = x
    x = add("DepthToSpace", x, blocksize=shuffle, mode="CRD")
    *given, output = (
        helper.make_tensor_value_info(name, TensorProto.FLOAT, None) for name in (*inputs, x)
    )
    graph = helper.make_graph(nodes, "redve", given, [output], arrays)
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    return bytes(model.SerializeToString())
