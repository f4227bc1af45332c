"""ONNX graphs, built as PyTorch, Keras and the tree converters write them, give what onnxruntime does."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from octagon_cli import InputError, minimize, predictor

onnx, runtime = pytest.importorskip("onnx"), pytest.importorskip("onnxruntime")
node, FLOAT = onnx.helper.make_node, onnx.TensorProto.FLOAT
RNG = np.random.default_rng(0)
WEIGHTS = {
    name: RNG.normal(size=shape) for name, shape in {"A": (6, 2), "a": 6, "B": (6, 6), "b": 6, "C": (8, 1)}.items()
}
WEIGHTS |= {"D": RNG.normal(size=(6, 3)), "one": np.ones(6), "low": np.array(-1.0), "high": np.array(2.0)}
GRID = np.stack(np.meshgrid(*[np.linspace(-2, 2, 81)] * 2), axis=-1).reshape(-1, 2)


def graph(*nodes):
    tensors = [onnx.numpy_helper.from_array(w.astype(np.float32), name) for name, w in WEIGHTS.items()]
    x, y = (onnx.helper.make_tensor_value_info(name, FLOAT, shape) for name, shape in (("x", ["n", 2]), ("y", None)))
    sets = [onnx.helper.make_opsetid("", 20), onnx.helper.make_opsetid("ai.onnx.ml", 3)]
    return onnx.helper.make_model(
        onnx.helper.make_graph(nodes, "g", [x], [y], tensors), opset_imports=sets, ir_version=9
    )


def run(model, X):
    options = runtime.SessionOptions()
    options.log_severity_level = 3
    return runtime.InferenceSession(model.SerializeToString(), options).run(["y"], {"x": np.float32(X)})[0].squeeze()


def residual(activation, *inputs):
    """A Gemm as PyTorch writes it, a MatMul and an Add as Keras does, and two skip connections."""
    return graph(
        node("Gemm", ["x", "A", "a"], ["1"], transB=1),
        node(activation, ["1", *inputs], ["2"]),
        node("MatMul", ["2", "B"], ["3"]),
        node("Add", ["3", "b"], ["4"]),
        node("BatchNormalization", ["4", "a", "b", "b", "one"], ["5"]),
        node("Relu", ["5"], ["6"]),
        node("Add", ["6", "2"], ["7"]),
        node("Concat", ["7", "x"], ["8"], axis=1),
        node("Flatten", ["8"], ["9"]),
        node("MatMul", ["9", "C"], ["y"]),
    )


ACTIVATIONS = [
    ("Relu",),
    ("Tanh",),
    ("Sigmoid",),
    ("LeakyRelu",),
    ("Clip", "low", "high"),
    ("Softplus",),
    ("Elu",),
    ("Gelu",),
]


@pytest.mark.parametrize("activation", ACTIVATIONS, ids=lambda activation: activation[0])
def test_a_network_with_skip_connections_is_proven(activation, tmp_path):
    onnx.save(model := residual(*activation), tmp_path / "net.onnx")
    values = run(model, GRID)
    assert_allclose(predictor(model)(GRID[::50]), values[::50], 1e-5, 1e-5)
    answer = minimize(tmp_path / "net.onnx", [(-2, 2)] * 2, gap=1e-4)
    assert answer.result.status == "optimal" and answer.result.dual_bound <= values.min()
    assert answer.fun == pytest.approx(run(model, [answer.x]), rel=1e-5, abs=1e-5)


def test_a_softmax_has_an_output_for_each_class():
    layers = [
        node("Gemm", ["x", "A", "a"], ["1"], transB=1),
        node("Relu", ["1"], ["2"]),
        node("MatMul", ["2", "D"], ["3"]),
    ]
    f = predictor(model := graph(*layers, node("Softmax", ["3"], ["y"])))
    assert_allclose(f(GRID[::50]), run(model, GRID[::50]), atol=1e-5)
    answer = minimize(lambda x: -f(x)[2], [(-2, 2)] * 2)
    assert answer.result.status == "optimal" and answer.result.dual_bound <= -run(model, GRID)[:, 2].max()


@pytest.mark.parametrize("mode", ["BRANCH_LEQ", "BRANCH_LT", "BRANCH_GTE", "BRANCH_GT"])
def test_trees_agree_beside_their_thresholds(mode):
    shape = {
        "nodes_treeids": [0, 0, 0, 1, 1, 1],
        "nodes_nodeids": [0, 1, 2] * 2,
        "nodes_featureids": [0, 0, 0, 1, 0, 0],
        "nodes_modes": [mode, "LEAF", "LEAF"] * 2,
        "nodes_values": [0.1, 0.0, 0.0, -0.7, 0.0, 0.0],
        "nodes_truenodeids": [1, 0, 0] * 2,
        "nodes_falsenodeids": [2, 0, 0] * 2,
    }
    leaves = {"target_treeids": [0, 0, 1, 1], "target_nodeids": [1, 2] * 2, "target_ids": [0] * 4, "n_targets": 1}
    weights = {"target_weights": [1.0, 2.0, 10.0, 20.0], "base_values": [0.5]}
    model = graph(node("TreeEnsembleRegressor", ["x"], ["y"], domain="ai.onnx.ml", **shape, **leaves, **weights))
    X = np.float32([0.1, -0.7]).astype(float) * (1 + 1e-8 * np.arange(-20, 21)[:, None])
    assert_allclose(predictor(model)(X), run(model, X))
    assert minimize(model, [(-1, 1)] * 2).fun == 11.5
    model.graph.input[0].type.tensor_type.elem_type = onnx.TensorProto.DOUBLE
    assert_allclose(
        predictor(model)(X), runtime.InferenceSession(model.SerializeToString()).run(None, {"x": X})[0][:, 0]
    )


def test_an_unknown_operator_and_a_broken_file_are_refused(tmp_path):
    with pytest.raises(InputError, match="the ONNX operator Hardmax is not supported"):
        predictor(graph(node("Hardmax", ["x"], ["y"])))
    (tmp_path / "net.onnx").write_bytes(residual("Relu").SerializeToString()[:300])
    with pytest.raises(InputError, match="net.onnx: cannot be read as a model"):
        predictor(tmp_path / "net.onnx")
