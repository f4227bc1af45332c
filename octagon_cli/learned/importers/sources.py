"""Tell which framework a model or a saved file is from, restate it, and find the framework's own prediction."""

import json
import math
import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.errors import InputError
from octagon_cli.formats.text import decode, read_bytes
from octagon_cli.learned.importers import boosters
from octagon_cli.learned.importers.columns import Outputs, Translation, unsupported
from octagon_cli.learned.importers.estimators import ESTIMATORS, outputs_of
from octagon_cli.learned.importers.onnx_graphs import input_shapes, onnx_outputs, output_name
from octagon_cli.learned.importers.sklearn_steps import entry_for

PICKLES = ".pkl", ".pickle", ".joblib"
MALFORMED = ValueError, LookupError, TypeError, AttributeError, ArithmeticError


class Source(NamedTuple):
    """A source is a restated model, with the framework's own prediction if that is at hand.

    That gives a regressor's values, a classifier's probabilities, or if it has none, its margins.
    """

    outputs: Outputs
    predict: Callable[[Array], Array] | None


def _frame(t: Translation, estimator: Any, X: Array) -> Any:
    """Return the points as the estimator takes them, with its categories' labels and its columns' names."""
    rows: Any = X.astype(object) if t.labels else X
    for k, labels in t.labels.items():
        rows[:, k] = labels[np.rint(X[:, k]).astype(int)]
    named = type(estimator).__module__.startswith("sklearn") and hasattr(estimator, "feature_names_in_")
    with suppress(ImportError):
        if named:
            import pandas

            return pandas.DataFrame(rows, columns=estimator.feature_names_in_).infer_objects()
    return rows


def _estimator_prediction(t: Translation, estimator: Any, method: str, X: Array) -> Any:
    rows = _frame(t, estimator, X)
    return estimator.predict(rows, return_std=True)[1] if t.deviation else getattr(estimator, method)(rows)


def _estimator(t: Translation, estimator: Any) -> Source:
    entry_for(estimator, ESTIMATORS)
    last = estimator
    while hasattr(last, "steps") or hasattr(last, "best_estimator_"):
        last = last.steps[-1][1] if hasattr(last, "steps") else last.best_estimator_
    if t.deviation and type(last).__name__ != "GaussianProcessRegressor":
        raise InputError(f"{t.name} has no deviation; only a Gaussian process has one")
    if getattr(last, "kernel", "") == "precomputed" or (hasattr(last, "support_") and callable(last.kernel)):
        raise unsupported(f"{t.name} with the kernel {last.kernel!r}")
    if not hasattr(estimator, "n_features_in_") or not hasattr(last, "n_features_in_"):
        raise InputError(f"{t.name} is not fitted; call its fit first")
    outputs = outputs_of(t, estimator, t.inputs(estimator.n_features_in_))
    method = "predict" if outputs.classes is None else "predict_proba" if outputs.probabilities else "decision_function"
    return Source(outputs, partial(_estimator_prediction, t, getattr(estimator, "best_estimator_", estimator), method))


def _lightgbm(t: Translation, text: str, booster: Any = None) -> Source:
    outputs = boosters.lightgbm(t, text, t.inputs(boosters.lightgbm_inputs(text)))
    return Source(outputs, booster and booster.predict)


def _xgboost(t: Translation, saved: dict[str, Any], booster: Any = None) -> Source:
    outputs = boosters.xgboost(t, saved, t.inputs(boosters.xgboost_inputs(saved)))
    gives_labels = saved["learner"]["objective"]["name"] == "multi:softmax"
    return Source(
        outputs, None if booster is None or gives_labels else partial(booster.inplace_predict, validate_features=False)
    )


def _runtime() -> Any:
    """Return the module onnxruntime, or None if it is not installed."""
    with suppress(ImportError):
        import onnxruntime

        return onnxruntime
    return None


class _OnnxPrediction:
    """This runs an ONNX model on each point, in onnxruntime if that is installed, and else in ONNX's own evaluator."""

    def __init__(self, model: Any) -> None:
        self._model = model

    def __call__(self, X: Array) -> Array:
        if runtime := _runtime():
            options = runtime.SessionOptions()
            options.intra_op_num_threads, options.log_severity_level = 1, 3
            session = runtime.InferenceSession(self._model.SerializeToString(), options, ["CPUExecutionProvider"])
        else:
            from onnx.reference import ReferenceEvaluator

            session = ReferenceEvaluator(self._model)
        shapes, rows = input_shapes(self._model), []
        for x in X:
            parts = np.split(x, np.cumsum([math.prod(shape) for shape, _ in shapes.values()])[:-1])
            feed: dict[str, Array] = {
                name: part.reshape(shape).astype(kind) for (name, (shape, kind)), part in zip(shapes.items(), parts)
            }
            (result,) = session.run([output_name(self._model)], feed)
            rows.append(list(result[0].values()) if isinstance(result, list) else result.ravel())
        return np.array(rows)


def _onnx(t: Translation, model: Any) -> Source:
    return Source(onnx_outputs(t, model), _OnnxPrediction(model))


def _saved(t: Translation, path: Path) -> Source:
    """Restate a saved model. A booster's framework is not needed, and only checks the result if it is there."""
    if path.suffix.lower() in PICKLES:
        raise InputError(
            f"{path}: a pickle is code, which only a study file may name; load it yourself if you trust it"
        )
    content = read_bytes(path)
    if path.suffix.lower() == ".onnx":
        try:
            import onnx
        except ImportError:
            raise InputError(f"{path}: reading ONNX needs the package onnx; install it") from None
        try:
            model = onnx.load(os.fspath(path))
        except Exception as error:  # its parser has error classes of its own
            raise ValueError(error) from None
        return _onnx(t, model)
    text = "\n".join(line.rstrip() for line in decode(content).strip().splitlines())
    if text.startswith("tree"):
        source = _lightgbm(t, text)
        with suppress(ImportError):
            import lightgbm

            try:  # with the trees' sizes it would parse them in threads, where an error ends the process
                booster: Any = lightgbm.Booster(model_str=re.sub("^tree_sizes=.*\n", "", text, flags=re.MULTILINE))
            except lightgbm.basic.LightGBMError as error:
                raise ValueError(error) from None
            return source._replace(predict=booster.predict)
        return source
    if not text.startswith("{") or '"learner"' not in text:
        raise InputError(f"{path}: is not a model; give LightGBM's text, XGBoost's JSON, or a file that ends in .onnx")
    saved, booster = json.loads(text), None
    with suppress(ImportError):
        import xgboost

        booster = xgboost.Booster(model_file=bytearray(text, "utf-8"))
    return _xgboost(t, saved, booster)


def restate(t: Translation, model: Any) -> Source:
    """Restate a fitted model, or the one that is saved at a path. Raise InputError if that cannot be done."""
    framework, kind = type(model).__module__.partition(".")[0], type(model).__name__
    try:
        if hasattr(model, "get_params") or (t.deviation and not isinstance(model, str | os.PathLike)):
            return _estimator(t, model)
        if t.deviation:
            raise InputError(f"{t.name} has no deviation; only a Gaussian process has one")
        if isinstance(model, str | os.PathLike):
            return _saved(t, Path(model))
        if (framework, kind) == ("lightgbm", "Booster"):
            return _lightgbm(t, model.model_to_string(), model)
        if (framework, kind) == ("xgboost", "Booster"):
            return _xgboost(t, boosters.xgboost_json(model), model)
        if kind == "ModelProto":
            return _onnx(t, model)
    except InputError:
        raise
    except MALFORMED as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        if isinstance(model, str | os.PathLike):
            raise InputError(f"{model}: cannot be read as a model ({cause}); save it again") from None
        raise unsupported(f"{kind} in this form ({cause})") from None
    raise unsupported(f"{kind}, which is no model of scikit-learn, LightGBM, XGBoost or ONNX,")
