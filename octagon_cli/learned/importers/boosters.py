"""Restate LightGBM's and XGBoost's models, from the text and the JSON that they save."""

import json
import math
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.learned.ensemble.model import Nodes
from octagon_cli.learned.importers.columns import Column, Outputs, Translation, binary, in_single, softmax, unsupported
from octagon_cli.model.tracing import logistic

ZERO = float(np.float32(1e-35))  # LightGBM takes a smaller input for 0
CATEGORICAL, ZERO_IS_MISSING = 1, 4  # in LightGBM's decision_type: bit 0, and the value of bits 2 and 3
LOG_LINKS = "poisson", "gamma", "tweedie", "count:poisson", "reg:gamma", "reg:tweedie", "survival:cox"
LOGIT_LINKS = "binary:logistic", "reg:logistic"
XGBOOST_PLAIN = "reg:", "rank:", "multi:", "binary:logitraw"  # how the objectives with no link begin


def _member_test(t: Translation, column: Column, members: Array, left: bool) -> Any:
    """Make the column categorical, and return the test by which these categories go left, or else right."""
    if not column.lookup:
        t.keys(column, members, closed=False)
    return lambda values: (np.isin(values, members) == left) | (not left and values < 0)


def _fields(text: str) -> dict[str, str]:
    return {key: value for key, _, value in (line.partition("=") for line in text.splitlines())}


def _lightgbm_tree(t: Translation, fields: dict[str, str], columns: list[Column]) -> Nodes:
    """Return the nodes of one tree: its splits, and then its leaves, to which a negative link ~k leads."""

    def numbers(name: str, kind: type = int) -> Array:
        return np.array(fields.get(name, "").split(), kind)

    kinds, leaves, threshold = numbers("decision_type"), numbers("leaf_value", float), numbers("threshold", float)
    if fields.get("is_linear", "0") != "0" or (kinds & (12 | CATEGORICAL) == ZERO_IS_MISSING).any():
        raise unsupported("LightGBM with linear_tree or zero_as_missing")
    feature, starts, words, sets = (
        numbers("split_feature"),
        numbers("cat_boundaries"),
        numbers("cat_threshold", np.int64),
        {},
    )
    for k in np.flatnonzero(kinds & CATEGORICAL).tolist():
        own = words[starts[int(threshold[k])] : starts[int(threshold[k]) + 1]]
        members = np.flatnonzero(own[:, None] >> np.arange(32) & 1)
        sets[k] = _member_test(t, columns[feature[k]], members, left=True)
    left, right = (np.where(link < 0, len(kinds) + ~link, link) for link in map(numbers, ("left_child", "right_child")))
    feature, threshold, left, right = (
        np.append(part, np.full(len(leaves), -1)) for part in (feature, threshold, left, right)
    )
    return Nodes(feature, threshold, left, right, np.append(np.zeros(len(kinds)), leaves), sets)


def _lightgbm_goes_left(values: Array, thresholds: Array) -> Array:
    return np.asarray(np.where(np.abs(values) <= ZERO, 0.0, values) <= thresholds)


def lightgbm_inputs(text: str) -> int:
    """Return the number of inputs of the model that LightGBM saved as this text."""
    return int(_fields(text.partition("\nTree=")[0])["max_feature_idx"]) + 1


def lightgbm(t: Translation, text: str, columns: list[Column], classes: Any = None) -> Outputs:
    """Restate the model that LightGBM saved as this text."""
    body, ended, _ = text.partition("\nend of trees")
    header, *trees = map(_fields, body.split("\nTree="))
    if not ended:
        raise ValueError("it ends before `end of trees`")
    count, (objective, *words) = int(header["num_tree_per_iteration"]), header.get("objective", "custom").split()
    nodes = [_lightgbm_tree(t, fields, columns) for fields in trees]
    scores = [t.ensemble(Nodes.joined(nodes[k::count]), columns, _lightgbm_goes_left) for k in range(count)]
    scores = [score / (len(nodes) // count) for score in scores] if "average_output" in header else scores
    odds = next((float(word[8:]) for word in words if word.startswith("sigmoid:")), 1.0)
    classes = range(max(count, 2)) if classes is None and objective.startswith(("binary", "multiclass")) else classes
    if classes is not None and count == 1:
        return binary(scores[0], logistic(odds * scores[0]), classes)
    if classes is not None:
        return Outputs(
            scores, softmax(scores) if objective == "multiclass" else [logistic(odds * s) for s in scores], classes
        )
    (score,) = scores
    if objective == "cross_entropy_lambda":
        return Outputs([np.log1p(np.exp(score))])
    linked = np.exp(score) if objective in LOG_LINKS else logistic(score) if objective == "cross_entropy" else score
    return Outputs([score * abs(score) if "sqrt" in words else linked])


def lightgbm_estimator(t: Translation, model: Any, columns: list[Column]) -> Outputs:
    return lightgbm(t, model.booster_.model_to_string(), columns, getattr(model, "classes_", None))


def _xgboost_tree(t: Translation, tree: dict[str, Any], columns: list[Column]) -> Nodes:
    """Return the nodes of one tree. A leaf keeps its value where a split keeps its threshold."""
    if int(tree["tree_param"].get("size_leaf_vector", 0)) > 1:
        raise unsupported("XGBoost with multi_output_tree")
    left, numbers, sets = np.array(tree["left_children"]), in_single(tree["split_conditions"]), {}
    feature = np.where(left < 0, -1, tree["split_indices"])
    for k, first, count in zip(*(tree.get(f"categories_{name}", ()) for name in ("nodes", "segments", "sizes"))):
        sets[k] = _member_test(t, columns[feature[k]], np.array(tree["categories"][first : first + count]), left=False)
    return Nodes(feature, np.nan_to_num(numbers), left, np.array(tree["right_children"]), np.nan_to_num(numbers), sets)


def _xgboost_goes_left(values: Array, thresholds: Array) -> Array:
    return np.asarray(in_single(values) < thresholds)


def xgboost_inputs(saved: dict[str, Any]) -> int:
    """Return the number of inputs of the model that XGBoost saved as this JSON."""
    return int(saved["learner"]["learner_model_param"]["num_feature"])


def xgboost(t: Translation, saved: dict[str, Any], columns: list[Column], classes: Any = None) -> Outputs:
    """Restate the model that XGBoost saved as this JSON. It adds up its leaves in float32."""
    booster, objective = saved["learner"]["gradient_booster"], saved["learner"]["objective"]["name"]
    if booster["name"] != "gbtree" or not objective.startswith((*XGBOOST_PLAIN, *LOG_LINKS, *LOGIT_LINKS)):
        raise unsupported(f"XGBoost with the booster {booster['name']} and the objective {objective}")
    t.single, outputs, scores = True, np.array(booster["model"]["tree_info"]), []
    bases = in_single(saved["learner"]["learner_model_param"]["base_score"].strip("[]").split(","))
    for k, base in enumerate(np.broadcast_to(bases, outputs.max() + 1).tolist()):
        margin = (
            math.log(base) if objective in LOG_LINKS else -math.log(1 / base - 1) if objective in LOGIT_LINKS else base
        )
        trees = [_xgboost_tree(t, booster["model"]["trees"][i], columns) for i in np.flatnonzero(outputs == k)]
        details = {"base": float(in_single(margin)), "single": True, "noise": 6e-8 * (margin != base)}
        scores.append(t.ensemble(Nodes.joined(trees), columns, _xgboost_goes_left, **details))
    if objective.startswith("multi:"):
        return Outputs(scores, softmax(scores), range(len(scores)) if classes is None else classes)
    if objective == "binary:logistic" and len(scores) == 1:
        return binary(scores[0], logistic(scores[0]), range(2) if classes is None else classes)
    if classes is not None:
        raise unsupported(f"XGBoost's classifier with the objective {objective}, or with several outputs,")
    return Outputs(
        [np.exp(s) if objective in LOG_LINKS else logistic(s) if objective in LOGIT_LINKS else s for s in scores]
    )


def xgboost_json(booster: Any) -> dict[str, Any]:
    """Return what an XGBoost booster saves as JSON."""
    saved: dict[str, Any] = json.loads(booster.save_raw("json"))
    return saved


def xgboost_estimator(t: Translation, model: Any, columns: list[Column]) -> Outputs:
    if not math.isnan(model.missing):
        raise unsupported("XGBoost with a missing value other than NaN")
    booster = model.get_booster()
    booster = booster[: model.best_iteration + 1] if hasattr(model, "best_iteration") else booster
    return xgboost(t, xgboost_json(booster), columns, getattr(model, "classes_", None))
