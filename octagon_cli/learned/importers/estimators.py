"""List the estimators that can be restated, and restate the linear ones, the networks and those that wrap others."""

from collections.abc import Callable
from typing import Any

import numpy as np

from octagon_cli.learned.importers import boosters
from octagon_cli.learned.importers.columns import Column, Outputs, Translation, binary, softmax, unsupported, vector
from octagon_cli.learned.importers.sklearn_kernels import gaussian_process, kernel_ridge, support_vectors
from octagon_cli.learned.importers.sklearn_steps import entry_for, inverted, transformed
from octagon_cli.learned.importers.sklearn_trees import forest, gradient_boosting, histogram_boosting
from octagon_cli.learned.network.kernel import IDENTITY, RELU, TANH
from octagon_cli.learned.network.model import Network
from octagon_cli.model.tracing import logistic

ACTIVATIONS = {"identity": IDENTITY, "relu": RELU, "tanh": TANH, "logistic": TANH}


def _scored(scores: Any, classes: Any, has_probabilities: bool) -> Outputs:
    """Return the outputs of a classifier whose scores are logits, if it has probabilities at all."""
    if len(scores) == 1:
        return binary(scores[0], logistic(scores[0]) if has_probabilities else None, classes)
    return Outputs(list(scores), softmax(scores) if has_probabilities else None, classes)


def _linear(_: Translation, model: Any, columns: list[Column]) -> Outputs:
    weights = model.coef_.toarray() if hasattr(model.coef_, "toarray") else model.coef_
    x = vector(columns) - getattr(model, "_x_mean", 0.0)  # partial least squares centres its inputs
    values = x @ np.atleast_2d(weights).T + model.intercept_
    if hasattr(model, "classes_"):
        logits = type(model).__name__.startswith(("LogisticRegression", "LinearDiscriminant"))
        return _scored(
            values, model.classes_, logits or (len(values) == 1 and getattr(model, "loss", "") == "log_loss")
        )
    link = getattr(getattr(model, "_base_loss", None), "link", None)
    return Outputs(list(np.exp(values) if type(link).__name__ == "LogLink" else values))


def _perceptron(t: Translation, model: Any, columns: list[Column]) -> Outputs:
    t.single |= model.coefs_[0].dtype == np.float32
    x, layers = (
        vector(columns),
        [(np.array(W, float), np.array(b, float)) for W, b in zip(model.coefs_, model.intercepts_)],
    )
    for k in range(len(layers) - 1) if model.activation == "logistic" else ():  # logistic(a) = ½ + ½·tanh(a/2)
        (W, b), (later, bias) = layers[k : k + 2]
        layers[k : k + 2] = (W / 2, b / 2), (later / 2, bias + later.sum(axis=0) / 2)
    *hidden, (W, b) = layers
    activation = ACTIVATIONS[model.activation]
    values = [t.call(Network.of_layers([*hidden, (W[:, [k]], b[[k]])], activation), x) for k in range(len(b))]
    if not hasattr(model, "classes_"):
        return Outputs([np.exp(value) for value in values] if model.out_activation_ == "exp" else values)
    if len(values) > 1 and model.out_activation_ != "softmax":
        raise unsupported("a classifier with several outputs")
    return _scored(values, model.classes_, True)


def _pipeline(t: Translation, pipeline: Any, columns: list[Column]) -> Outputs:
    for _, step in pipeline.steps[:-1]:
        columns = transformed(t, step, columns)
    return outputs_of(t, pipeline.steps[-1][1], columns)


def _transformed_target(t: Translation, model: Any, columns: list[Column]) -> Outputs:
    return Outputs(inverted(t, model.transformer_, outputs_of(t, model.regressor_, columns).values))


def _each_output(t: Translation, model: Any, columns: list[Column]) -> Outputs:
    return Outputs([outputs_of(t, each, columns).values[0] for each in model.estimators_])


LINEAR = "LinearModel", "LinearClassifierMixin", "BaseSGDRegressor", "_GeneralizedLinearRegressor", "_PLS"
ESTIMATORS: dict[str, Callable[[Translation, Any, list[Column]], Outputs]] = {
    **dict.fromkeys(LINEAR, _linear),
    **dict.fromkeys(("BaseDecisionTree", "ForestRegressor", "ForestClassifier"), forest),
    "BaseMultilayerPerceptron": _perceptron,
    "BaseGradientBoosting": gradient_boosting,
    "BaseHistGradientBoosting": histogram_boosting,
    "BaseLibSVM": support_vectors,
    "KernelRidge": kernel_ridge,
    "GaussianProcessRegressor": gaussian_process,
    "LGBMModel": boosters.lightgbm_estimator,
    "XGBModel": boosters.xgboost_estimator,
    "Pipeline": _pipeline,
    "TransformedTargetRegressor": _transformed_target,
    "MultiOutputRegressor": _each_output,
    "BaseSearchCV": lambda t, search, columns: outputs_of(t, search.best_estimator_, columns),
}


def outputs_of(t: Translation, estimator: Any, columns: list[Column]) -> Outputs:
    """Return the outputs of a fitted estimator at these columns."""
    outputs: Outputs = entry_for(estimator, ESTIMATORS)(t, estimator, columns)
    return outputs
