"""Read a point of a model, from a result of ours or from any solver's .sol file."""

import json
import math
import re
import sys

from octagon_cli.errors import InputError
from octagon_cli.formats.qplib.points import renumbered
from octagon_cli.formats.sol import binary_values, text_values
from octagon_cli.formats.text import PathLike, decode, excerpt, label, read_bytes
from octagon_cli.model.problem import Problem

# What SCIP, Gurobi and MIPLIB write beside the values.
_REMARK = re.compile(r"#|=obj=\s|(solution\s+status|objective\s+value)\s*:", re.IGNORECASE)
# Auxiliary variables that a model has in one format and lacks in another.
_HELPERS = {"objvar", "nlobjvar", "objconstant", "gams_objective"}


def read_point(path: PathLike, problem: Problem) -> dict[str, float]:
    """Return a point by the problem's own names. A result file may leave variables out; a .sol gives them all."""
    place, data = label(path), read_bytes(path)
    values = binary_values(place, data)
    if values is None:
        text = decode(data)
        if text.lstrip().startswith("{"):
            return _matched(_from_json(place, text), problem)
        values = text_values(place, text, problem)
        if values is None:  # these files leave out the zeros
            entries = renumbered(_from_lines(place, text), problem)
            return dict.fromkeys(problem.names, 0.0) | _matched(entries, problem)
    if not values:
        raise _no_point(place)
    if len(values) != len(problem.names):
        cause = f"has {len(values)} values, but {problem.name} has {len(problem.names)} variables"
        raise InputError(f"{place}: {cause}; give the .nl file that this answers")
    return _matched([(place, name, value) for name, value in zip(problem.names, values)], problem)


def _no_point(place: str) -> InputError:
    return InputError(f"{place}: holds no point; give the result of a run that found one")


def _from_json(place: str, text: str) -> list[tuple[str, str, float]]:
    """Return the place, the name and the value of each variable in a JSON result. A bad value becomes NaN."""
    try:
        result = json.loads(text)
    except (ValueError, RecursionError) as error:
        line = getattr(error, "lineno", 1)
        raise InputError(f"{place}:{line}: the JSON is cut off or damaged; write it again with --json") from None
    if "format_version" not in result:
        raise InputError(f"{place}: has no format_version, so it is not a result; write one with --json")
    if result["format_version"] != 1:
        version = excerpt(str(result["format_version"]))
        raise InputError(f"{place}: its format_version is {version}, and this octagon reads 1; upgrade octagon")
    if not isinstance(result.get("variables"), dict) or not result["variables"]:
        raise _no_point(place)
    return [
        (place, name, float(value) if type(value) in (int, float) and abs(value) <= sys.float_info.max else math.nan)
        for name, value in result["variables"].items()
    ]


def _from_lines(place: str, text: str) -> list[tuple[str, str, float]]:
    """Return the place, the name and the value of each `name value` line, as SCIP, Gurobi and MIPLIB write them."""
    entries, has_objective = [], False
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or _REMARK.match(line):
            has_objective |= "obj" in line.lower()
            continue
        if line.lower() == "no solution available":
            raise _no_point(place)
        try:
            name, value = line.partition("(obj:")[0].rsplit(None, 1)
            entries.append((f"{place}:{number}", name, float(value)))
        except ValueError:
            cause = f"{excerpt(line)} is not a name and a value"
            raise InputError(f"{place}:{number}: {cause}; give a whole .sol file, or a result from --json") from None
    if not entries and not has_objective:
        raise _no_point(place)
    return entries


def _matched(entries: list[tuple[str, str, float]], problem: Problem) -> dict[str, float]:
    """Match entries of a place, a name and a value with the model's variables, and return the point.

    Case matters only where the model's own names differ by it.
    """
    names, point = {name.lower(): name for name in problem.names} | {name: name for name in problem.names}, {}
    for place, written, value in entries:
        name = names.get(written) or names.get(written.lower())
        if name is None and written.lower() in _HELPERS:
            continue
        if name is None:
            cause = f"{excerpt(written)} is no variable of {problem.name}"
            raise InputError(f"{place}: {cause}; give a point of this model, and keep an .nl file's .col beside it")
        if name in point or not math.isfinite(value):
            raise InputError(f"{place}: {excerpt(name)} needs one finite number as its value; correct it")
        point[name] = value
    return point
