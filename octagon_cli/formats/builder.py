"""The readers of LP, MPS, OSiL and QPLIB share this code to parse numbers, word errors and build a model by terms."""

import math
import re
from array import array
from collections.abc import Iterator, Sequence

import numpy as np

from octagon_cli.errors import InputError
from octagon_cli.formats.text import MAX_COUNT, excerpt
from octagon_cli.model.conditions import indicator
from octagon_cli.model.graph import Graph
from octagon_cli.model.problem import SOS, Problem, Row

OBJECTIVE, IGNORED = -1, -2  # in place of a row's index
INFINITE = 1e20  # a bound or right side of this size is none, as in CPLEX, HiGHS and SCIP
REWRITE = "correct it, or write the file again"
_PIECE = 1 << 20


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line with its number, from 1.

    The text is split piece by piece, since a list of all lines takes several times the file's size.
    """
    start, number = 0, 1
    while start < len(text):
        end = text.find("\n", start + _PIECE) + 1 or len(text)
        lines = text[start:end].removesuffix("\n").split("\n")
        yield from enumerate(lines, number)
        start, number = end, number + len(lines)


class Builder:
    """A builder collects a model's variables, rows and terms in any order, and then makes the Problem.

    A reader keeps `line` at the line that it is reading, so that errors name it. A new variable is 0 or more, and a new
    row is free.
    """

    def __init__(self, place: str, text: str) -> None:
        self.place, self.line, self.graph, self.maximize = place, 1, Graph(), False
        self.columns: dict[str, int] = {}
        self.nodes, self.lower, self.upper = array("l"), array("d"), array("d")
        self.integer: set[int] = set()
        self.binary: set[int] = set()
        self.semicontinuous: set[int] = set()
        self.start: dict[int, float] = {}
        self.row_names: list[str] = []
        self.row_lower, self.row_upper = array("d"), array("d")
        self._owners, self._weights, self._terms = array("l"), array("d"), array("l")
        self._indicators: dict[int, tuple[int, int, int]] = {}  # by row: the variable, its value, and the line
        self._sos: list[SOS] = []
        if "\0" in text:
            raise self.error("is not a text file", "unpack it, or name its --format")

    def error(self, cause: str, remedy: str = REWRITE) -> InputError:
        """Return an error that names the file and the current line."""
        return InputError(f"{self.place}:{self.line}: {cause}; {remedy}")

    def cut_off(self, missing: str) -> InputError:
        """Return the error for a file that ends before `missing`."""
        return self.error(f"the file ends without {missing}", "it may be cut off, so write it again")

    def number(self, word: str) -> float:
        """Parse a number. It may be infinite, and may have Fortran's exponent, as in 1D3."""
        try:
            value = float(word)
        except ValueError:
            fortran = re.fullmatch(r"([-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++))[dD]([-+]?[0-9]+)", word)
            value = float(f"{fortran[1]}e{fortran[2]}") if fortran else math.nan
        if value != value or "_" in word:
            raise self.error(f"found {excerpt(word)} in place of a number")
        return value

    def finite(self, word: str) -> float:
        """Parse a number, and refuse an infinite one."""
        if math.isinf(value := self.number(word)):
            raise self.error(f"found {excerpt(word)} in place of a finite number")
        return value

    def bounded_integer(self, word: str, least: int = 0, most: int = MAX_COUNT) -> int:
        """Parse an integer, and refuse one that is not from `least` to `most`."""
        value = self.number(word)
        if not least <= value <= most or value % 1:
            raise self.error(f"found {excerpt(word)} in place of a whole number from {least} to {most:,}")
        return int(value)

    def limits(self, lower: float, upper: float) -> tuple[float, float]:
        """Return the bounds with huge ones made infinite. Refuse a lower bound of +∞ and an upper bound of −∞."""
        if lower >= INFINITE or upper <= -INFINITE:
            raise self.error(f"no number lies within the bounds {lower:g} and {upper:g}", "correct them")
        return lower if lower > -INFINITE else -math.inf, upper if upper < INFINITE else math.inf

    def _check_room(self, count: int, what: str) -> None:
        if count >= MAX_COUNT:
            raise self.error(f"has more {what} than the limit of {MAX_COUNT:,}", "give a smaller model")

    def column(self, name: str) -> int:
        """Return the index of the variable with this name, and add the variable if the name is new."""
        k = self.columns.get(name)
        if k is None:
            self._check_room(k := len(self.nodes), "variables")
            self.columns[name] = k
            self.nodes.append(self.graph.variable(k))
            self.lower.append(0.0)
            self.upper.append(math.inf)
        return k

    def bound(self, k: int, lower: float | None = None, upper: float | None = None) -> None:
        """Set the bounds of variable k. None leaves a bound as it is."""
        stated = self.lower[k] if lower is None else lower, self.upper[k] if upper is None else upper
        self.lower[k], self.upper[k] = self.limits(*stated)

    def row(self, name: str, lower: float = -math.inf, upper: float = math.inf) -> int:
        """Add a row with no terms yet, and return its index."""
        self._check_room(i := len(self.row_names), "constraints")
        lower, upper = self.limits(lower, upper)
        self.row_names.append(name or f"c{i}")
        self.row_lower.append(lower)
        self.row_upper.append(upper)
        return i

    def add(self, row: int, weight: float, node: int) -> None:
        """Add the term weight·node to a row, which may also be OBJECTIVE or IGNORED."""
        self._owners.append(row)
        self._weights.append(weight)
        self._terms.append(node)

    def add_constant(self, row: int, value: float) -> None:
        """Add a constant to the body of a row, or to the objective."""
        self.add(row, value, self.graph.constant(1))

    def product(self, j: int, k: int) -> int:
        """Return the node of the product of variables j and k."""
        return self.graph.times(self.nodes[j], self.nodes[k])

    def add_indicator(self, row: int, k: int, value: float) -> None:
        """Make a row apply only where the binary variable k has this value."""
        if value not in (0, 1):
            raise self.error(f"an indicator tests for {value:g}", "let it test for 0 or 1")
        if row in self._indicators:
            raise self.error(f"{excerpt(self.row_names[row])} has two indicators", "give each a row of its own")
        self._indicators[row] = k, int(value), self.line

    def add_sos(self, name: str, order: int, members: Sequence[tuple[float, int]]) -> None:
        """Add a special ordered set of type `order`. Each member is a weight and a variable; the weights order them."""
        name, columns = name or f"sos{len(self._sos)}", [k for _, k in sorted(members, key=lambda member: member[0])]
        if len(set(columns)) < len(columns):
            raise self.error(f"the set {excerpt(name)} names a variable twice", "name each once")
        if order == 2 and len(members) > 2 and len({weight for weight, _ in members}) < len(members):
            raise self.error(f"equal weights leave the order of {excerpt(name)} open", "give each member its own")
        self._sos.append(SOS(name, order, tuple(columns)))

    def _bodies(self) -> Iterator[int]:
        """Yield the node of the objective, and then that of each row's body."""
        order = np.argsort(self._owners, kind="stable")
        ends = np.searchsorted(np.asarray(self._owners)[order], np.arange(OBJECTIVE, len(self.row_names) + 1)).tolist()
        weights, terms, graph = np.asarray(self._weights)[order], np.asarray(self._terms)[order], self.graph
        for start, end in zip(ends, ends[1:]):
            yield graph.flat(graph.sum(zip(weights[start:end].tolist(), terms[start:end].tolist())))

    def problem(self, name: str) -> Problem:
        """Return the finished model. Binaries are clipped to [0, 1], and indicators are applied to their rows."""
        names, binary = tuple(self.columns), list(self.binary)
        lower, upper = np.array(self.lower), np.array(self.upper)
        lower[binary], upper[binary] = lower[binary].clip(min=0), upper[binary].clip(max=1)
        integer, start = np.zeros(len(names), bool), np.full(len(names), math.nan)
        integer[[*self.integer, *binary]], start[list(self.start)] = True, list(self.start.values())
        objective, *bodies = self._bodies()
        rows = list(map(Row, self.row_names, bodies, self.row_lower, self.row_upper))
        for i, (k, value, line) in self._indicators.items():
            if not (lower[k] >= 0 and upper[k] <= 1 and (integer[k] or lower[k] == upper[k] in (0, 1))):
                self.line = line
                raise self.error(f"the indicator {excerpt(names[k])} is not binary", "declare it so")
            rows[i] = indicator(self.graph, rows[i], self.nodes[k], value)
        discrete = tuple(self._sos), tuple(sorted(self.semicontinuous))
        return Problem(
            name, self.graph, names, lower, upper, integer, start, tuple(rows), objective, self.maximize, *discrete
        )
