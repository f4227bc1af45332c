"""Restate scikit-learn's transformers. Each takes columns and gives columns."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from octagon_cli.learned.importers.columns import Column, Lookup, Translation, as_columns, unsupported, vector
from octagon_cli.model.tracing import Untraceable, traced_array

Step = Callable[[Translation, Any, list[Column]], list[Column]]


def entry_for(estimator: Any, table: dict[str, Any]) -> Any:
    """Return the table's entry for the estimator's class or its nearest base. Raise InputError if there is none."""
    for kind in type(estimator).__mro__:
        if kind.__name__ in table and kind.__module__.partition(".")[0] in ("sklearn", "lightgbm", "xgboost"):
            return table[kind.__name__]
    raise unsupported(type(estimator).__name__)


def _shift_and_scale(scaler: Any, count: int) -> tuple[Any, Any]:
    """Return the centres and the scales of a scaler that computes (x − centre)/scale."""
    centre = scaler.mean_ if getattr(scaler, "with_mean", False) else getattr(scaler, "center_", None)
    return np.zeros(count) if centre is None else centre, np.ones(count) if scaler.scale_ is None else scaler.scale_


def _centred(centre: float, scale: float, x: Any) -> Any:
    return (x - centre) / scale


def _scaler(_: Translation, scaler: Any, columns: list[Column]) -> list[Column]:
    if getattr(scaler, "clip", False):
        raise unsupported(f"{type(scaler).__name__} with clip")
    numbers = np.transpose(_shift_and_scale(scaler, len(columns))).tolist()
    return [column.mapped(partial(_centred, *each)) for column, each in zip(columns, numbers)]


def _min_max(_: Translation, scaler: Any, columns: list[Column]) -> list[Column]:
    def scaled(scale: float, least: float, x: Any) -> Any:
        return np.clip(x * scale + least, *scaler.feature_range) if scaler.clip else x * scale + least

    numbers = zip(columns, scaler.scale_.tolist(), scaler.min_.tolist())
    return [column.mapped(partial(scaled, scale, least)) for column, scale, least in numbers]


def _polynomial(t: Translation, step: Any, columns: list[Column]) -> list[Column]:
    x, features = vector(columns), list[Column]()
    for powers in step.powers_:
        used = np.flatnonzero(powers)
        monomial = np.prod(x[used] ** powers[used]) if len(used) else 1.0
        features += [columns[used[0]]] if powers.sum() == 1 else as_columns(monomial, t.trace)
    return features


def _projection(t: Translation, step: Any, columns: list[Column]) -> list[Column]:
    projected = (vector(columns) - getattr(step, "mean_", 0.0)) @ step.components_.T
    whitened = projected / np.sqrt(step.explained_variance_) if getattr(step, "whiten", False) else projected
    return as_columns(whitened, t.trace)


def _categories(t: Translation, encoder: Any, columns: list[Column]) -> list[Any]:
    """Return the integers that stand for each column's categories."""
    if encoder.max_categories is not None or encoder.min_frequency is not None:
        raise unsupported(f"{type(encoder).__name__} with infrequent categories")
    # An unknown category that becomes NaN would go wherever each split sends a missing value.
    closed = encoder.handle_unknown == "error" or np.isnan(getattr(encoder, "unknown_value", None) or 0.0)
    return [t.keys(c, known, closed) for c, known in zip(columns, encoder.categories_)]


def _one_hot(t: Translation, encoder: Any, columns: list[Column]) -> list[Column]:
    dropped = [None] * len(columns) if encoder.drop_idx_ is None else encoder.drop_idx_
    return [
        replace(column, lookup=Lookup(keys[k : k + 1], np.ones(1), 0.0))
        for column, keys, drop in zip(columns, _categories(t, encoder, columns), dropped)
        for k in range(len(keys))
        if k != drop
    ]


def _ordinal(t: Translation, encoder: Any, columns: list[Column]) -> list[Column]:
    other = float(np.nan_to_num(encoder.unknown_value or 0.0))
    return [
        replace(column, lookup=Lookup(keys, np.arange(len(keys), dtype=float), other))
        for column, keys in zip(columns, _categories(t, encoder, columns))
    ]


def _traced(t: Translation, function: Any, options: Any, values: Any) -> list[Column]:
    try:
        return as_columns(function(traced_array([values]), **options or {}), t.trace)
    except (Untraceable, AttributeError, TypeError, ValueError) as error:
        raise unsupported(f"a FunctionTransformer that cannot be traced ({error})") from None


def _function(t: Translation, step: Any, columns: list[Column]) -> list[Column]:
    return _traced(t, step.func, step.kw_args, vector(columns)) if step.func else columns


def _imputer(_: Translation, step: Any, columns: list[Column]) -> list[Column]:
    if step.add_indicator or step.missing_values == step.missing_values:
        raise unsupported("SimpleImputer with an indicator, or with a missing value other than NaN")
    return columns


def _by_column(t: Translation, step: Any, columns: list[Column]) -> list[Column]:
    if step.transformer_weights:
        raise unsupported("ColumnTransformer with weights")
    names, features = list(getattr(step, "feature_names_in_", ())), list[Column]()
    for _, transformer, chosen in step.transformers_:
        if isinstance(chosen, slice):
            ends = [
                names.index(end) + k if isinstance(end, str) else end
                for k, end in enumerate((chosen.start, chosen.stop))
            ]
            chosen = slice(ends[0], ends[1], chosen.step)
        elif (chosen := np.atleast_1d(chosen)).dtype.kind not in "biu":
            chosen = [names.index(name) for name in chosen]
        part = [columns[k] for k in np.arange(len(columns))[chosen]]
        features += transformed(t, transformer, part) if part and transformer != "drop" else []
    return features


def _pipeline(t: Translation, pipeline: Any, columns: list[Column]) -> list[Column]:
    for _, step in pipeline.steps:
        columns = transformed(t, step, columns)
    return columns


STEPS: dict[str, Step] = {
    **dict.fromkeys(("StandardScaler", "RobustScaler", "MaxAbsScaler"), _scaler),
    **dict.fromkeys(("PCA", "IncrementalPCA", "TruncatedSVD"), _projection),
    "MinMaxScaler": _min_max,
    "PolynomialFeatures": _polynomial,
    "OneHotEncoder": _one_hot,
    "OrdinalEncoder": _ordinal,
    "FunctionTransformer": _function,
    "SimpleImputer": _imputer,
    "SelectorMixin": lambda _, step, columns: [columns[k] for k in step.get_support(indices=True)],
    "ColumnTransformer": _by_column,
    "Pipeline": _pipeline,
}


def transformed(t: Translation, step: Any, columns: list[Column]) -> list[Column]:
    """Return the columns that a fitted transformer makes of these."""
    return columns if step in (None, "passthrough") else entry_for(step, STEPS)(t, step, columns)


def inverted(t: Translation, step: Any, values: Any) -> list[Any]:
    """Return what the inverse of a target's transformer makes of some traced values."""
    rule, values = entry_for(step, STEPS), traced_array(values)
    if rule is _scaler:
        centre, scale = _shift_and_scale(step, len(values))
        return list(values * scale + centre)
    if rule is _min_max:
        return list((values - step.min_) / step.scale_)
    if rule is not _function:
        raise unsupported(f"{type(step).__name__} as the transformer of a target")
    return list(vector(_traced(t, step.inverse_func, step.inv_kw_args, values)) if step.inverse_func else values)
