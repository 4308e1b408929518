"""A list of layers as an ONNX model, so that a network runs on any device of ONNX Runtime."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from onnx import TensorProto, helper, numpy_helper

from redve_cli.engine.network import LayerSpec

_NEAREST = {"coordinate_transformation_mode": "asymmetric", "nearest_mode": "floor"}


def onnx_bytes(layers: Sequence[LayerSpec], cell: int, shuffle: int) -> bytes:
    """The same function as a ``Network`` that ``repeats`` its edges.

    It takes ``planes`` of (1, C, H, W), and for each layer N the (out, 1, 1) ``bias N`` and
    ``floor N`` of ``Network.constants``, so that a call may change them.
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
        if layer.kind == "convolve":
            x = add("Pad", x, np.array([0, 0, 1, 1] * 2, np.int64), mode="edge")
        x = add("Conv", x, filters, strides=[2 if layer.kind == "halve" else 1] * 2)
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
