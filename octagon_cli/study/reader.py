"""Read study files, which hold variables, formulas, and functions with no formula. Only a pickle runs code here."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from octagon_cli.errors import InputError
from octagon_cli.formats.file_names import MODELS, model_format, model_name
from octagon_cli.formats.formula import FormulaError, parse_formula, parse_relation
from octagon_cli.formats.text import PathLike, label, read_text
from octagon_cli.model.graph import Graph
from octagon_cli.model.problem import Problem, Row
from octagon_cli.study.document import Section, parse_document
from octagon_cli.study.functions import Caller, ModelCaller, existing_file, read_function

VERSION = 1
_Parsed = TypeVar("_Parsed")


def read_study(path: PathLike, read_base: Callable[[Path], Problem], unpickles: bool = True) -> Problem:
    """Return the Problem that a study states. `read_base` reads the model file that it may extend."""
    study, folder = parse_document(label(path), read_text(path)), Path(path).parent
    if not 1 <= (version := study.get("version", int, VERSION)) <= VERSION:
        raise study.error("version", f"is {version}, and this octagon reads studies of version {VERSION}; upgrade it")
    study.allow(("version", "base", "variables", "functions", "objective", "constraints"))
    problem = _with_variables(_base(study, folder, read_base), study.section("variables"))
    if not problem.names:
        raise InputError(f"{label(path)}: has no variables; list them under [variables], or name a base model")
    if not study.entries.keys() & {"base", "objective", "constraints"}:
        raise InputError(f"{label(path)}: has no [objective] and no [constraints]; add one, if it is not cut off")
    problem = replace(problem, name=model_name(path))
    return _with_formulas(problem, study, _functions(study.section("functions"), folder, problem, unpickles))


def _base(study: Section, folder: Path, read_base: Callable[[Path], Problem]) -> Problem:
    """Return the study's base model, or an empty problem if it names none."""
    if "base" not in study.entries:
        graph, none = Graph(), np.empty(0)
        return Problem("", graph, (), none, none, none.astype(bool), none, (), graph.constant(0))
    path = existing_file(study, "base", folder, study.get("base", str))
    if model_format(path) not in MODELS:
        raise study.error("base", f"is not a model file; name one that ends in .{', .'.join(MODELS)}")
    return replace(read_base(path), nl_options=())


def _with_variables(problem: Problem, section: Section) -> Problem:
    """Add the study's variables to the problem. A variable of the base model keeps what the study does not state."""
    variables = dict(zip(problem.names, zip(problem.lower, problem.upper, problem.integer, problem.start)))
    for name in section.entries:
        entry = section.section(name)
        entry.allow(("lower", "upper", "integer", "start"))
        low, high, integral, value = variables.get(name, (-math.inf, math.inf, False, math.nan))
        low, high, value = entry.number("lower", low), entry.number("upper", high), entry.number("start", value)
        if low > high or low == math.inf or high == -math.inf:
            raise entry.error(None, f"no value lies between lower = {low:g} and upper = {high:g}; correct them")
        if math.isinf(value):
            raise entry.error("start", "is infinite; give a finite number")
        variables[name] = low, high, entry.get("integer", bool, integral), value
    lower, upper, integer, start = np.array(list(variables.values()), float).reshape(-1, 4).T.copy()
    return replace(problem, names=tuple(variables), lower=lower, upper=upper, integer=integer > 0, start=start)


def _functions(section: Section, folder: Path, problem: Problem, unpickles: bool) -> dict[str, Caller | ModelCaller]:
    """Return a caller for each of the study's functions, by its name."""
    for name in section.entries:
        if not name.isidentifier():
            raise section.error(name, "a formula cannot call this name; use letters, digits and underscores")
        if name in problem.names:
            raise section.error(name, "is also the name of a variable; rename one of them")
    return {
        name: read_function(name, section.section(name), folder, problem.graph, unpickles) for name in section.entries
    }


def _with_formulas(problem: Problem, study: Section, functions: dict[str, Caller | ModelCaller]) -> Problem:
    """Add the study's constraints to the problem. Its objective, if it has one, replaces the base model's."""
    graph = problem.graph
    variables = {name: graph.variable(k) for k, name in enumerate(problem.names)}

    def parsed(section: Section, key: str, parse: Callable[..., _Parsed]) -> _Parsed:
        try:
            return parse(section.get(key, str), graph, variables, functions)
        except FormulaError as error:
            raise section.error(key, str(error)) from None

    objective, constraints = study.section("objective"), study.section("constraints")
    objective.allow(("minimize", "maximize"))
    if "objective" in study.entries and len(objective.entries) != 1:
        raise objective.error(None, "give exactly one of minimize and maximize")
    for sense in objective.entries:
        problem = replace(problem, objective=parsed(objective, sense, parse_formula), maximize=sense == "maximize")
    for row in problem.rows:
        if row.name in constraints.entries:
            raise constraints.error(row.name, "is also the name of a row of the base model; choose another")
    rows = [Row(name, *parsed(constraints, name, parse_relation)) for name in constraints.entries]
    # An objective is one number, so nobody can mean a vector there. It takes the first output, and the report says so.
    in_rows = {graph.data[node][0] for node in graph.below(row.body for row in rows) if graph.op[node] == "call"}
    for caller in functions.values():
        if isinstance(caller, Caller) and caller.function not in in_rows:
            caller.accept_several()
    predictions = [
        each for caller in functions.values() if isinstance(caller, ModelCaller) for each in caller.predictions
    ]
    return replace(problem, rows=(*problem.rows, *rows), predictions=tuple(predictions))
