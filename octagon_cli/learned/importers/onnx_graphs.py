"""Restate an ONNX model of dense layers or of trees, by running its operators on a traced row of inputs."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.learned.ensemble.model import Nodes
from octagon_cli.learned.importers.columns import (
    Outputs,
    Translation,
    as_columns,
    softmax,
    unsupported,
    vector,
)
from octagon_cli.learned.importers.sklearn_trees import goes_left
from octagon_cli.learned.network.extraction import with_networks
from octagon_cli.model.tracing import LARGEST_EXPONENT, RULES, Traced, logistic, traced_array

SINGLE_NOISE = 2.4e-7  # the share of an output's terms that is allowed for arithmetic in float32
FLOAT, DOUBLE = 1, 11  # ONNX's element types


def _relu(x: Any) -> Any:
    return np.maximum(x, 0.0)


def _sigmoid(x: Any) -> Any:
    """Return the logistic function by way of tanh, which a network's kernel knows."""
    return 0.5 + 0.5 * np.tanh(0.5 * x)


def _product(a: Any, b: Any) -> Any:
    """Return a @ b. A single row is multiplied as a vector, for which the tracing has a quick way."""
    return (a.ravel() @ b).reshape(*a.shape[:-1], -1) if a.size == a.shape[-1] and b.ndim == 2 else a @ b


def _gemm(a: Any, b: Any, c: Any = 0.0, alpha: float = 1.0, beta: float = 1.0, transA: int = 0, transB: int = 0) -> Any:
    return _product(a.T if transA else a, alpha * (b.T if transB else b)) + beta * c


def _clip(x: Any, low: Any = None, high: Any = None, **ends: float) -> Any:
    low, high = ends.get("min", low), ends.get("max", high)
    x = x if low is None or low < -1e30 else low + _relu(x - low)
    return x if high is None or high > 1e30 else high - _relu(high - x)


def _softmax(x: Any, axis: int = -1) -> Any:
    if x.size != x.shape[axis]:
        raise unsupported("a Softmax over a part of a tensor")
    return traced_array(softmax(x.ravel())).reshape(x.shape)


def _each(name: str) -> Callable[[Any], Any]:
    """Return the elementwise function of a tracing rule that numpy has no function for."""
    return lambda x: traced_array([value.trace.apply(RULES[name], value) for value in x.flat]).reshape(x.shape)


def _gelu(x: Any, approximate: bytes = b"none") -> Any:
    if approximate == b"none":
        return x * _each("ndtr")(x)
    return x * _sigmoid(math.sqrt(8 / math.pi) * (x + 0.044715 * x**3))


def _slice(x: Any, starts: Any, ends: Any, axes: Any = None, steps: Any = None) -> Any:
    for k, axis in enumerate(range(len(starts)) if axes is None else axes):
        x = x.take(np.arange(x.shape[axis])[starts[k] : ends[k] : None if steps is None else steps[k]], axis)
    return x


def _cast(x: Any, to: int, **_: int) -> Any:
    if to not in (FLOAT, DOUBLE) and x.dtype == object:
        raise unsupported("a Cast of the inputs to a type that is not float or double")
    return x


def _batch_norm(x: Any, scale: Any, bias: Any, mean: Any, variance: Any, epsilon: float = 1e-5, **_: Any) -> Any:
    return (x - mean) * (scale / np.sqrt(variance + epsilon)) + bias


def _link(scores: Any, name: bytes) -> Any:
    if name not in (b"NONE", b"LOGISTIC", b"SOFTMAX"):
        raise unsupported(f"the post_transform {name.decode()}")
    return logistic(scores) if name == b"LOGISTIC" else _softmax(scores) if name == b"SOFTMAX" else scores


# Each operator takes its inputs, and then its attributes by name.
OPERATORS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name.lower()) for name in ("Add", "Tanh", "Exp", "Log", "Sqrt", "Sin", "Cos", "Reciprocal")},
    **dict.fromkeys(("Identity", "Dropout", "ZipMap"), lambda x, *_, **__: x),
    "Sub": np.subtract,
    "Mul": np.multiply,
    "Div": np.divide,
    "Neg": np.negative,
    "Pow": np.power,
    "Sum": lambda *terms: sum(terms),
    "MatMul": _product,
    "Gemm": _gemm,
    "Relu": _relu,
    "LeakyRelu": lambda x, alpha=0.01: alpha * x + (1 - alpha) * _relu(x),
    "PRelu": lambda x, slope: slope * x + (1 - slope) * _relu(x),
    "Abs": lambda x: 2 * _relu(x) - x,
    "Max": lambda *terms: reduce(lambda a, b: b + _relu(a - b), terms),
    "Min": lambda *terms: reduce(lambda a, b: b - _relu(b - a), terms),
    "Clip": _clip,
    "Sigmoid": _sigmoid,
    "Softplus": lambda x: np.log1p(np.exp(np.minimum(x, LARGEST_EXPONENT))) + _relu(x - LARGEST_EXPONENT),
    "Elu": lambda x, alpha=1.0: _relu(x) + alpha * np.expm1(np.minimum(x, 0.0)),
    "Erf": _each("erf"),
    "Gelu": _gelu,
    "Softmax": _softmax,
    "BatchNormalization": _batch_norm,
    "Scaler": lambda x, offset=0.0, scale=1.0: (x - np.array(offset)) * np.array(scale),
    "Cast": _cast,
    "Constant": lambda **value: np.array(*value.values()),
    "Shape": lambda x, start=0, end=None: np.array(x.shape[start:end]),
    "Reshape": lambda x, shape, **_: x.reshape([size or x.shape[k] for k, size in enumerate(shape)]),
    "Flatten": lambda x, axis=1: x.reshape(math.prod(x.shape[:axis]), -1),
    "Squeeze": lambda x, axes=None: x.squeeze(None if axes is None else tuple(axes)),
    "Unsqueeze": lambda x, axes: np.expand_dims(x, tuple(axes)),
    "Transpose": lambda x, perm=None: x.transpose(perm),
    "Concat": lambda *parts, axis: np.concatenate(parts, axis),
    "Gather": lambda x, indices, axis=0: np.take(x, indices, axis),
    "Slice": _slice,
    "LinearRegressor": lambda x, coefficients, intercepts=0.0, targets=1, post_transform=b"NONE": _link(
        _gemm(x, np.reshape(coefficients, (targets, -1)).T, np.array(intercepts)), post_transform
    ),
}


def _tree_nodes(a: dict[str, Any], prefix: str, output: int, kind: type) -> Nodes:
    """Return the nodes of a tree ensemble for one output, with every split as `value ≤ threshold` in that type."""
    modes = np.array(a["nodes_modes"])
    threshold: np.ndarray = np.array(a["nodes_values"], np.float32).astype(kind)
    if not np.isin(modes, [b"LEAF", b"BRANCH_LEQ", b"BRANCH_LT", b"BRANCH_GTE", b"BRANCH_GT"]).all():
        raise unsupported("a tree that splits on equality or on a set")
    trees, index = a["nodes_treeids"], {key: k for k, key in enumerate(zip(a["nodes_treeids"], a["nodes_nodeids"]))}
    yes, no = ([index.get(key, 0) for key in zip(trees, a[f"nodes_{way}nodeids"])] for way in ("true", "false"))
    turned, value = np.isin(modes, [b"BRANCH_GTE", b"BRANCH_GT"]), np.zeros(len(modes))
    threshold = np.where(np.isin(modes, [b"BRANCH_LT", b"BRANCH_GTE"]), np.nextafter(threshold, -np.inf), threshold)
    for tree, node, own, weight in zip(*(a[f"{prefix}_{name}"] for name in ("treeids", "nodeids", "ids", "weights"))):
        value[index[tree, node]] += weight * (own == output)
    feature, links = np.where(modes == b"LEAF", -1, a["nodes_featureids"]), np.where(turned, [no, yes], [yes, no])
    roots = np.setdiff1d(np.arange(len(modes)), links[:, feature >= 0])
    return Nodes(feature, threshold.astype(float), links[0], links[1], value, roots=roots)


def _tree_ensemble(t: Translation, x: Any, a: dict[str, Any]) -> Any:
    """Return the outputs of a TreeEnsembleRegressor, or the probabilities of a TreeEnsembleClassifier."""
    prefix, aggregate = "class" if "class_ids" in a else "target", a.get("aggregate_function", b"SUM")
    if aggregate not in (b"SUM", b"AVERAGE") or "nodes_values" not in a:
        raise unsupported("a tree ensemble that takes a minimum or a maximum, or is in double precision,")
    columns, outputs, scores = as_columns(x, t.trace), sorted(set(a[f"{prefix}_ids"])), []
    for output, base in zip(outputs, [*a.get("base_values", ()), *[0.0] * len(outputs)]):
        nodes = _tree_nodes(a, prefix, output, np.float32 if t.single else np.float64)
        total = t.ensemble(nodes, columns, goes_left if t.single else np.less_equal, noise=SINGLE_NOISE)
        scores.append(total / (len(nodes.roots) if aggregate == b"AVERAGE" else 1) + base)
    linked = _link(traced_array([scores]), a.get("post_transform", b"NONE"))
    return np.concatenate([1 - linked, linked], 1) if prefix == "class" and len(scores) == 1 else linked


def _attributes(node: Any) -> dict[str, Any]:
    from onnx import helper

    values = {each.name: helper.get_attribute_value(each) for each in node.attribute}
    return {name: _array(value) if hasattr(value, "data_type") else value for name, value in values.items()}


def _array(tensor: Any) -> Array:
    from onnx import numpy_helper

    array = numpy_helper.to_array(tensor)
    return np.asarray(array.astype(float) if array.dtype.kind == "f" else array)


def input_shapes(model: Any) -> dict[str, tuple[list[int], type]]:
    """Return the shape and the type of each input for a single point. Only the first dimension may be open."""
    constants, shapes = {tensor.name for tensor in model.graph.initializer}, dict[str, Any]()
    for each in (each for each in model.graph.input if each.name not in constants):
        tensor = each.type.tensor_type
        shape = [size.dim_value or (k == 0) * 1 for k, size in enumerate(tensor.shape.dim)]
        if tensor.elem_type not in (FLOAT, DOUBLE) or not all(shape):
            raise unsupported(f"the ONNX input {each.name}, which is not of floats or has an open size,")
        shapes[each.name] = shape, np.float32 if tensor.elem_type == FLOAT else np.float64
    return shapes


def output_name(model: Any) -> str:
    """Return the name of the first output that is not a label."""
    names = [each.name for each in model.graph.output if each.type.tensor_type.elem_type in (0, FLOAT, DOUBLE)]
    if not names:
        raise unsupported("an ONNX model with no output of floats")
    return str(names[0])


def onnx_outputs(t: Translation, model: Any) -> Outputs:
    """Restate an ONNX model. Its inputs are all the entries of its input tensors, in their order."""
    shapes, values = input_shapes(model), {tensor.name: _array(tensor) for tensor in model.graph.initializer}
    ends = np.cumsum([math.prod(shape) for shape, _ in shapes.values()])
    for (name, (shape, kind)), part in zip(shapes.items(), np.split(vector(t.inputs(int(ends[-1]))), ends[:-1])):
        values[name], t.single = part.reshape(shape), t.single or kind is np.float32
    needed, nodes = {output_name(model)}, list[Any]()
    for node in reversed(model.graph.node):
        if needed.intersection(node.output):
            needed, nodes = needed.union(node.input), [node, *nodes]
    for node in nodes:
        inputs = [values[name] if name else None for name in node.input]
        t.single |= node.op_type == "Cast" and _attributes(node)["to"] == FLOAT
        if node.op_type in ("TreeEnsembleRegressor", "TreeEnsembleClassifier"):
            values[node.output[-1]] = _tree_ensemble(t, inputs[0], _attributes(node))
        elif node.op_type in OPERATORS:
            result = OPERATORS[node.op_type](*inputs, **_attributes(node))
            values[node.output[0]] = traced_array(result) if isinstance(result, Traced) else np.asanyarray(result)
        else:
            raise unsupported(f"the ONNX operator {node.op_type}")
    roots = [t.trace.node(value) for value in values[output_name(model)].flat]
    return Outputs(list(t.trace.array(with_networks(t.trace.graph, roots, t.name, SINGLE_NOISE * t.single))))
