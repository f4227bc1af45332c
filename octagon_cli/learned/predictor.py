"""Make a trained model of another framework a function that can stand anywhere in a problem."""

import os
import warnings
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.errors import InputError
from octagon_cli.learned.importers.columns import Outputs, Translation, is_equal, unsupported
from octagon_cli.learned.importers.sources import restate
from octagon_cli.learned.table import Hull
from octagon_cli.model.function import Imported, ImportedOutput, Prediction
from octagon_cli.model.graph import Graph
from octagon_cli.model.tape import Tape
from octagon_cli.model.tracing import Traced, greatest, traced_array

REGRESSOR, CLASSIFIER = ("value", "deviation"), ("probability", "margin", "class")  # what each can give
LEAD = 1e-6  # the margin from which a class counts as the prediction, so that no tie or rounding decides it
AGREEMENT, SINGLE_AGREEMENT = 1e-6, 1e-4  # the difference allowed from the framework, over max(1, |value|)
TRIALS = 24  # points at which a model is compared with its framework when it is imported


def _margin(scores: Sequence[Any], k: int) -> Any:
    return scores[k] - greatest(score for j, score in enumerate(scores) if j != k)


def _chosen(name: str, outputs: Outputs, output: str | None, label: Any) -> list[Any]:
    """Return the traced values that the predictor is to give."""
    if outputs.classes is None:
        if label is not None or output in CLASSIFIER:
            raise InputError(f"{name} is no classifier; leave out the output and the label")
        return list(outputs.values)
    classes, output = np.asarray(outputs.classes).tolist(), output or CLASSIFIER[not outputs.probabilities]
    if output in REGRESSOR or (output == "probability" and not outputs.probabilities):
        raise InputError(
            f"{name} has no {output} here; ask for one of {', '.join(CLASSIFIER[not outputs.probabilities :])}"
        )
    if label is not None and label not in classes:
        raise InputError(f"{name} has no class {label!r}; its classes are {', '.join(map(repr, classes))}")
    wanted = [classes.index(label)] if label is not None else [1] if len(classes) == 2 else range(len(classes))
    if outputs.probabilities and output == "probability":
        return [outputs.probabilities[k] for k in wanted]
    margins = [_margin(outputs.values, k) for k in wanted]
    return margins if output == "margin" else [margin >= LEAD for margin in margins]


def _comparable(outputs: Outputs) -> Sequence[Any]:
    """Return the traced values that the framework's own prediction gives too."""
    values = outputs.probabilities or outputs.values
    return values[1:] if outputs.classes is not None and len(values) == 2 else values


class Predictor(Imported):
    """A predictor is a trained model as a function of its inputs, which are numbers, traced values or Pyomo's."""

    def __init__(self, model: Any, output: str | None, label: Any, hull: Any, name: str | None = None) -> None:
        if output not in (None, *REGRESSOR, *CLASSIFIER):
            raise InputError(f"the output is {output!r}; give one of {', '.join(REGRESSOR + CLASSIFIER)}")
        last = model.steps[-1][1] if getattr(model, "steps", None) else model
        self.name = name or (Path(model).name if isinstance(model, str | os.PathLike) else type(last).__name__)
        t = Translation(self.name, output == "deviation")
        outputs, self._framework = restate(t, model)
        self._graph, self.inputs, self.categorical = t.trace.graph, t.count, sorted(t.categories)
        self._agreement = SINGLE_AGREEMENT if t.single else AGREEMENT
        domain = [(1.0, node) for node in self._domain(t, hull)]
        chosen = _chosen(self.name, outputs, output, label)
        self._outputs = [self._graph.flat(self._graph.sum([(1.0, t.trace.node(each)), *domain])) for each in chosen]
        self._compared = [self._graph.flat(t.trace.node(each)) for each in _comparable(outputs)]
        self.outputs = len(chosen)
        if difference := self.disagreement(self._trials(t)):
            raise unsupported(f"{self.name} in this form ({difference})")

    def __repr__(self) -> str:
        return f"<predictor {self.name} of {self.inputs} inputs>"

    def __deepcopy__(self, _: object) -> "Predictor":
        return self

    def _domain(self, t: Translation, hull: Any) -> list[int]:
        """Return nodes that are 0 where the inputs are known categories and in the hull, and else undefined."""
        graph, nodes = self._graph, []
        x = t.trace.array(map(graph.variable, range(self.inputs)))
        for k in sorted(t.closed):
            first, *_, last = keys = np.tile(t.categories[k], 1 + (len(t.categories[k]) == 1)).tolist()
            known = [x[k] - first, last - x[k]]
            known += [sum(is_equal(x[k], key) for key in keys) - 1] * (last - first >= len(keys))
            nodes += [graph.apply("defined", t.trace.node(np.sqrt(each + 0.5))) for each in known]
        if hull is not None:
            rows = np.asarray(hull, float)
            if rows.ndim != 2 or rows.shape[1] != self.inputs or not rows.size or not np.isfinite(rows).all():
                raise InputError(
                    f"the hull of {self.name} has the shape {rows.shape}; give rows of {self.inputs} numbers"
                )
            nodes.append(graph.call(Hull(f"the hull of {self.name}", rows), [each.node for each in x]))
        return nodes

    def _trials(self, t: Translation) -> Array:
        """Return random points whose inputs lie on or just beyond a threshold, or are a category, where they can."""
        rng = np.random.default_rng(0)
        X = rng.normal(size=(TRIALS, self.inputs))
        for k, thresholds in t.thresholds.items():
            chosen = np.clip(rng.choice(thresholds, TRIALS), -1e30, 1e30)
            X[:, k] = np.where(X[:, k] > 0, np.nextafter(chosen, np.inf), chosen)
        for k, categories in t.categories.items():
            X[:, k] = rng.choice(categories if k in t.closed else np.append(categories, categories.max() + 1), TRIALS)
        return X

    def disagreement(self, X: Array) -> str:
        if self._framework is None:
            return ""
        ours = Tape(self._graph, self._compared).values(X)
        if not (defined := np.isfinite(ours).all(axis=1)).any():
            return ""
        try:
            with warnings.catch_warnings(action="ignore"):
                theirs = np.asarray(self._framework(X[defined]), float).reshape(defined.sum(), -1)[:, -ours.shape[1] :]
        except Exception as error:
            return f"its own prediction fails with {type(error).__name__}: {' '.join(str(error).split())[:200]}"
        ours = ours[defined]
        differences = np.where(np.isinf(theirs), 0.0, np.abs(theirs - ours) / np.maximum(1.0, np.abs(ours)))
        worst = np.unravel_index(differences.argmax(), differences.shape)
        if differences[worst] <= self._agreement:
            return ""
        return f"its own prediction is {theirs[worst]:.9g} where ours is {ours[worst]:.9g}"

    def nodes(self, graph: Graph, args: list[int]) -> list[int]:
        return graph.copy_from(
            self._graph, self._outputs, dict(zip(map(self._graph.variable, range(self.inputs)), args))
        )

    @cached_property
    def _tape(self) -> Tape:
        return Tape(self._graph, self._outputs)

    def predict(self, X: Array) -> Array:
        return self._tape.values(X)

    def _in_pyomo(self, args: list[Any]) -> list[Any]:
        from pyomo.environ import ExternalFunction

        return [ExternalFunction(ImportedOutput(self, k), name=self.name)(*args) for k in range(self.outputs)]

    def __call__(self, *args: Any) -> Any:
        """Return the prediction at one point, given as a sequence or input by input, or at each row of a matrix."""
        if len(args) == 1 and hasattr(args[0], "is_indexed") and args[0].is_indexed():
            args = tuple(args[0].values())
        elif len(args) == 1 and (isinstance(args[0], list | tuple) or np.ndim(getattr(args[0], "shape", 0))):
            given = args[0] if isinstance(args[0], list | tuple) else np.atleast_1d(np.asarray(args[0]))
            if len(given) and isinstance(given[0], list | tuple | np.ndarray):
                rows = np.array([self(row) for row in given])
                return traced_array(rows) if rows.dtype == object else rows
            args = tuple(given)
        if len(args) != self.inputs:
            raise InputError(f"{self.name} is given {len(args)} inputs; give it {self.inputs}")
        values: Any
        if trace := next((each.trace for each in args if isinstance(each, Traced)), None):
            trace.predictions.append(Prediction(self, nodes := list(map(trace.node, args))))
            values = trace.array(self.nodes(trace.graph, nodes))
        elif any(hasattr(each, "is_potentially_variable") for each in args):
            values = self._in_pyomo(list(args))
        else:
            values = self.predict(np.array([args], float))[0]
        return values[0] if self.outputs == 1 else values
