"""Restate scikit-learn's trees, forests and gradient boosters."""

from dataclasses import replace
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.learned.ensemble.model import Nodes
from octagon_cli.learned.importers.columns import (
    Column,
    Lookup,
    Outputs,
    Translation,
    binary,
    in_single,
    softmax,
    unsupported,
)
from octagon_cli.model.tracing import logistic


def goes_left(values: Array, thresholds: Array) -> Array:
    """Test a split as scikit-learn's plain trees do, which round each value to float32."""
    return np.asarray(in_single(values) <= thresholds)


def forest(t: Translation, model: Any, columns: list[Column]) -> Outputs:
    """Restate a tree or a forest, which averages its leaves: a value for each output, or a share for each class."""
    trees = [each.tree_ for each in getattr(model, "estimators_", [model])]

    def mean(output: int, k: int) -> Any:
        nodes = Nodes.joined([Nodes.of_sklearn(tree, tree.value[:, output, k]) for tree in trees])
        return t.ensemble(nodes, columns, goes_left) / len(trees)

    if not hasattr(model, "classes_"):
        return Outputs([mean(output, 0) for output in range(model.n_outputs_)])
    if model.n_outputs_ > 1:
        raise unsupported("a classifier with several outputs")
    shares = [mean(0, k) for k in range(len(model.classes_) == 2, len(model.classes_))]
    return (
        binary(2 * shares[0] - 1, shares[0], model.classes_)
        if len(shares) == 1
        else Outputs(shares, shares, model.classes_)
    )


def _linked(model: Any, scores: list[Any], odds: float = 1.0) -> Outputs:
    """Return the outputs of a booster with these raw scores."""
    if not hasattr(model, "classes_"):
        return Outputs([np.exp(scores[0])] if model.loss in ("poisson", "gamma") else scores)
    if len(scores) == 1:
        return binary(scores[0], logistic(odds * scores[0]), model.classes_)
    return Outputs(scores, softmax(scores), model.classes_)


def gradient_boosting(t: Translation, model: Any, columns: list[Column]) -> Outputs:
    if model.init not in (None, "zero"):
        raise unsupported("gradient boosting that starts from another estimator")
    bases, scores = model._raw_predict_init(np.zeros((1, len(columns))))[0], []
    for stages, base in zip(model.estimators_.T, bases.tolist()):
        trees = [Nodes.of_sklearn(stage.tree_, model.learning_rate * stage.tree_.value[:, 0, 0]) for stage in stages]
        scores.append(t.ensemble(Nodes.joined(trees), columns, goes_left, base=base))
    return _linked(model, scores, 2.0 if model.loss == "exponential" else 1.0)


def _histogram_tree(predictor: Any) -> Nodes:
    """Return the nodes of one tree of the histogram booster. An unknown category goes where a missing value does."""
    nodes, sets = predictor.nodes, {}
    for k in np.flatnonzero(nodes["is_categorical"] & ~nodes["is_leaf"].astype(bool)).tolist():
        bits = np.unpackbits(
            predictor.raw_left_cat_bitsets[nodes["bitset_idx"][k]].astype("<u4").view(np.uint8), bitorder="little"
        )
        members = [*np.flatnonzero(bits), *[-1] * int(nodes["missing_go_to_left"][k])]
        sets[k] = lambda codes, members=members: np.isin(codes, members)
    feature = np.where(nodes["is_leaf"], -1, nodes["feature_idx"].astype(int))
    return Nodes(feature, nodes["num_threshold"], nodes["left"], nodes["right"], nodes["value"], sets)


def histogram_boosting(t: Translation, model: Any, columns: list[Column]) -> Outputs:
    if model.is_categorical_ is not None:  # the booster encodes those columns, and moves them to the front
        known, coded = model._preprocessor.named_transformers_["encoder"].categories_, []
        for j, categories in zip(np.flatnonzero(model.is_categorical_), known):
            keys = t.keys(columns[j], categories[categories == categories], closed=False)
            coded.append(replace(columns[j], lookup=Lookup(keys, np.arange(len(keys), dtype=float), -1.0)))
        columns = coded + [columns[j] for j in np.flatnonzero(~model.is_categorical_)]
    scores = [
        t.ensemble(Nodes.joined(list(map(_histogram_tree, trees))), columns, np.less_equal, base=base)
        for trees, base in zip(zip(*model._predictors), np.ravel(model._baseline_prediction).tolist())
    ]
    return _linked(model, scores)
