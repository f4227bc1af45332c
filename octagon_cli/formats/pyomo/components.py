"""Check which parts of a Pyomo model are understood. Any other may state something, so it is refused, never skipped."""

from itertools import filterfalse
from typing import Any

import pyomo.environ as pyo
import pyomo.kernel as pmo
from pyomo.core.base.block import BlockData
from pyomo.core.kernel.block import IBlock
from pyomo.mpec import Complementarity

from octagon_cli.errors import InputError
from octagon_cli.formats.pyomo.complementarity import stands_for_pair, survives_nl

_TRANSLATED = {pyo.Block, pyo.Var, pyo.Constraint, pyo.Objective, pyo.SOSConstraint, Complementarity}
# These state nothing until another component uses them.
_PASSIVE = {pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.Param, pyo.Expression, pyo.ExternalFunction, pyo.BooleanVar}
_PASSIVE |= {pyo.Suffix, pyo.BuildAction, pyo.BuildCheck}
_KERNEL = pmo.block, pmo.variable, pmo.constraint, pmo.objective, pmo.sos, pmo.parameter, pmo.expression, pmo.suffix
_PASSIVE_NAMES = "Port", "Connector"
_DISCRETISE = "apply the transformation dae.finite_difference or dae.collocation first"
_REMEDIES = {
    "LogicalConstraint": "apply the transformation core.logical_to_linear first",
    "Arc": "apply the transformation network.expand_arcs first",
    **dict.fromkeys(("Disjunct", "Disjunction"), "apply the transformation gdp.bigm or gdp.hull first"),
    **dict.fromkeys(("ContinuousSet", "DerivativeVar", "Integral"), _DISCRETISE),
}


def active(model: Any, kind: type) -> list[Any]:
    """Return the active components of one kind in all blocks of a model, which may be a kernel model."""
    if isinstance(model, IBlock):
        return list(model.components(kind))
    return list(model.component_data_objects(kind, active=True, descend_into=True))


def _unsupported(component: Any, kind: str) -> InputError:
    remedy = _REMEDIES.get(kind, "apply a Pyomo transformation first")
    return InputError(f"{component.name}: {kind} is not supported; {remedy}")


def _open_statements(model: Any, kind: type) -> list[Any]:
    """Return the components of a kind that we do not translate, unless a transformation has restated them."""
    if hasattr(kind, "deactivate"):
        return active(model, kind)
    found = model.component_objects(kind, active=True, descend_into=True)
    return [c for c in found if not (kind.__name__ == "ContinuousSet" and c.get_discretization_info())]


def name_of(model: Any) -> str:
    """Return the model's name, or "unknown" if it has none."""
    return model.name or "unknown"  # a kernel block has none, and this is what Pyomo calls a model without one


def refuse_unknown(model: Any) -> None:
    """Raise InputError unless the model is concrete and active, and we understand everything that it states."""
    kernel = isinstance(model, IBlock)
    if not kernel and not (isinstance(model, BlockData) and model.parent_component().is_constructed()):
        raise InputError("the model is no concrete Pyomo model; give a ConcreteModel, or call create_instance")
    if not model.active:
        raise InputError(f"{name_of(model)}: is deactivated; activate it")
    if kernel:
        for kind in model.collect_ctypes() - {known._ctype for known in _KERNEL}:
            raise _unsupported(active(model, kind)[0], kind.__name__)
        return
    for kind in sorted(model.collect_ctypes(active=True) - _TRANSLATED - _PASSIVE, key=lambda kind: kind.__name__):
        if kind.__name__ not in _PASSIVE_NAMES and (found := _open_statements(model, kind)):
            raise _unsupported(found[0], kind.__name__)
    for boolean in active(model, pyo.BooleanVar):
        binary = boolean.get_associated_binary() if boolean.fixed else None
        if binary is not None and not (binary.fixed and binary.value == boolean.value):
            raise InputError(f"{boolean.name}: is fixed, but {binary.name}, which stands for it, is not; fix that too")


def refuse_unsupported(model: Any) -> None:
    """Check a model before Pyomo writes it as .nl.

    Refuse what `refuse_unknown` does, and also any complementarity that the file would misstate.
    """
    refuse_unknown(model)
    marked = list(filter(stands_for_pair, active(model, pyo.Constraint)))
    lost = [constraint.parent_block() for constraint in marked if not hasattr(constraint, "_complementarity")]
    pairs = [*active(model, Complementarity), *(constraint.parent_block() for constraint in marked)]
    for pair in lost or filterfalse(survives_nl, pairs):
        cause = "Pyomo's .nl file would misstate this Complementarity"
        raise InputError(f'{pair.name}: {cause}; use SolverFactory("octagon"), which needs no file')


def refuse_sets_by_suffix(model: Any) -> None:
    """Raise InputError if the model states special ordered sets by a suffix, which the reader would miss."""
    kernel = isinstance(model, IBlock)
    for suffix in active(model, pyo.Suffix) if kernel else model.component_objects(pyo.Suffix, active=True):
        if suffix.local_name in ("sosno", "sos") and len(suffix):
            raise InputError(f"{suffix.name}: sets given by a suffix are not supported; use SOSConstraint")
