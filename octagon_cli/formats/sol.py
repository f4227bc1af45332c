"""Write AMPL's .sol format as text, and read it as text or binary."""

import math
import re
import struct
from collections.abc import Mapping, Sequence

from octagon_cli.errors import InputError
from octagon_cli.formats.text import excerpt
from octagon_cli.model.problem import Problem

_OF_VARIABLES, _OF_OBJECTIVES = 0 | 4, 2 | 4  # kinds of suffix, with real values


def _counted_rows(problem: Problem) -> int:
    """Return the number of rows that a .sol file counts, which leaves out the logical constraints."""
    return len(problem.rows) - problem.logical


def _suffix(kind: int, name: str, values: Sequence[float]) -> list[str]:
    """Return the lines of a suffix with the finite values, or no lines if none is finite."""
    entries = [f"{k} {float(value)!r}" for k, value in enumerate(values) if math.isfinite(value)]
    return [f"suffix {kind} {len(entries)} {len(name) + 1} 0 0", name, *entries] if entries else []


def sol_text(
    problem: Problem,
    message: str,
    code: int,
    values: Sequence[float] | None,
    dual_bound: float | None,
    duals: Sequence[float] = (),
    suffixes: Mapping[str, Sequence[float]] | None = None,
) -> str:
    """Return the text of the .sol file that answers an .nl file.

    `suffixes` are those of the variables; a dual bound is the objective's suffix `bestbound`.
    """
    lines = [line.rstrip() for line in message.splitlines() if line.strip()] or ["octagon"]  # a blank line would end it
    lines = [f"({line})" if line.lstrip().startswith("Options") else line for line in lines]
    first, *options = problem.nl_options or ("3", "1", "1", "0")
    options, vbtol = options[: int(first)], options[int(first) :]
    point = () if values is None else values
    duals = duals[: _counted_rows(problem)]
    sizes = _counted_rows(problem), len(duals), len(problem.names), len(point)
    lines += ["", "Options", str(len(options) + 2 * len(vbtol)), *options, *map(str, sizes), *vbtol]
    lines += [*(repr(float(value)) for value in (*duals, *point)), f"objno 0 {code}"]
    if dual_bound is not None and problem.graph.op[problem.objective] != "const":
        lines += _suffix(_OF_OBJECTIVES, "bestbound", [dual_bound])
    for name, entries in (suffixes or {}).items():
        lines += _suffix(_OF_VARIABLES, name, entries)
    return "\n".join(lines) + "\n"


def _cut_off(place: str) -> InputError:
    return InputError(f"{place}: the .sol file is cut off or damaged; write it again")


def binary_values(place: str, data: bytes) -> list[float] | None:
    """Return the variables' values, or None if this is no binary .sol.

    Each record has its length before and after it.
    """
    order = next((order for order in "<>" if data.startswith(struct.pack(f"{order}i6s", 6, b"binary"))), None)
    if order is None:
        return None
    records, position = [], 0
    while len(length := data[position : position + 4]) == 4:
        end = position + 4 + struct.unpack(f"{order}I", length)[0]
        if data[end : end + 4] != length:
            break
        records.append(data[position + 4 : end])
        position = end + 4
    after = records[records.index(b"") + 1 :] if b"" in records else []  # an empty record ends the message
    after = after[1:] if after and after[0].startswith(b"Options") else after
    if len(after) < 2 or len(after[1]) % 8:
        raise _cut_off(f"{place}: byte {position}")
    return [value for (value,) in struct.iter_unpack(f"{order}d", after[1])]  # the duals come first


def text_values(place: str, text: str, problem: Problem) -> list[float] | None:
    """Return the variables' values from a text .sol, or None if it is not of AMPL's kind."""
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    words = [line for _, line in lines]
    end = next((k for k, word in enumerate(words) if re.match(r"(objno|suffix)\s+[0-9]+\s+-?[0-9]", word)), None)
    if "Options" not in words:
        return None if end is None else _without_options(words[:end], problem)
    first = words.index("Options") + 1
    numbers = [_number(f"{place}:{number}", line) for number, line in lines[first:end]]
    count = int(numbers[0]) if numbers and numbers[0] in range(12) else len(numbers)
    vbtol = count > 4 and numbers[2:3] == [3]
    position = 1 + count - 2 * vbtol
    sizes, values = numbers[position : position + 4], numbers[position + 4 + vbtol :]
    if len(sizes) < 4 or sizes[1] not in (0, sizes[0]) or sizes[3] not in (0, sizes[2]):
        raise _cut_off(f"{place}:{lines[first - 1][0]}")
    if len(values) != sizes[1] + sizes[3]:
        raise _cut_off(f"{place}:{lines[-1][0]}")
    return values[len(values) - int(sizes[3]) :]


def _without_options(words: list[str], problem: Problem) -> list[float]:
    """Return the variables' values from a .sol that has no Options block.

    Such a file states no sizes: the duals, if any, and the values follow the message.
    """
    numbers = []
    for word in reversed(words):
        try:
            numbers.append(float(word))
        except ValueError:
            break
    with_duals = len(numbers) == _counted_rows(problem) + len(problem.names)
    return (numbers[: len(problem.names)] if with_duals else numbers)[::-1]


def _number(place: str, word: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise InputError(f"{place}: found {excerpt(word)} in place of a number; write the .sol file again") from None
