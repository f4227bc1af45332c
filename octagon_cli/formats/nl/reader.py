# cython: boundscheck=True, wraparound=True
"""Read the segments of an .nl file into a Problem."""

import math
from array import array
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, isfinite
from cython.cimports.octagon_cli.formats.nl.streams import Stream
from cython.cimports.octagon_cli.model.graph import Graph
from cython.cimports.octagon_cli.model.nodes import Terms

from octagon_cli.formats.nl.expressions import Expressions
from octagon_cli.formats.nl.header import Header, check_blocks, open_nl, read_names
from octagon_cli.formats.nl.logic import Logic
from octagon_cli.formats.nl.suffixes import Suffixes
from octagon_cli.formats.text import excerpt
from octagon_cli.model.conditions import complementarity
from octagon_cli.model.problem import Problem, Row


def parse_nl(data: bytes, name: str, place: str, stub: Path | None = None) -> Problem:
    """Return the model that an .nl file states, with the first of its objectives if it has several.

    `place` names the file in messages. The names of variables and rows come from stub.col and stub.row.
    """
    header, stream = open_nl(place, data)
    reader = _Reader(header, stream)
    reader.read_segments()
    constraints, objectives, n, m = reader.constraints, reader.objectives, header.variables, header.rows
    check_blocks(place, header, reader.graph, constraints.nonlinear, objectives.nonlinear)
    names = read_names(stub, ".col", n, header.defined) or [f"x{k}" for k in range(n)]
    row_names = read_names(stub, ".row", m + header.logical, header.objectives)
    row_names = row_names or [f"c{k}" for k in range(m + header.logical)]
    sides = iter(reader.bounds.get("r", ()))
    rows = [Row(row_names[k], constraints.total(reader.graph, k), next(sides), next(sides)) for k in range(m)]
    zero = reader.graph.constant(0)
    objective = objectives.total(reader.graph, 0) if header.objectives else zero
    lower, upper = np.array(reader.bounds.get("b", []), float).reshape(n, 2).T.copy()
    lower[header.binary], upper[header.binary] = lower[header.binary].clip(min=0), upper[header.binary].clip(max=1)
    for i, (finite, k) in reader.partners.items():  # only the bounds that the file marks take part
        partner = Row(rows[i].name, k, lower[k] if finite & 1 else -math.inf, upper[k] if finite & 2 else math.inf)
        rows[i] = complementarity(reader.graph, rows[i].body, partner)
    rows += [reader.logic.row(row_names[m + k], reader.tests[k]) for k in range(header.logical)]
    return Problem(
        name,
        reader.graph,
        tuple(names),
        lower,
        upper,
        header.integer,
        reader.start,
        tuple(rows),
        objective,
        reader.maximize,
        reader.suffixes.sos(),
        nl_options=header.options,
        logical=header.logical,
    )


@cython.final
@cython.cclass
class _Bodies:
    """This holds the nonlinear and the linear part of each constraint, or of each objective.

    −1 stands for a segment that has not come yet.
    """

    nonlinear = cython.declare(object, visibility="readonly")  # nodes
    starts: Any  # where each linear part begins in `terms`
    ends: Any
    terms: Terms
    entries: cython.Py_ssize_t  # the linear entries read, including the zeros that only mark sparsity

    def __init__(self, count: int) -> None:
        self.nonlinear, self.starts, self.ends = (array("l", [-1]) * count for _ in range(3))
        self.terms = Terms()

    def total(self, graph: Graph, k: int) -> int:
        """Return the flat node of body k, the sum of its nonlinear and its linear part."""
        return graph.flat_sum(self.nonlinear[k], self.terms, max(self.starts[k], 0), max(self.ends[k], 0))


@cython.final
@cython.cclass
class _Reader:
    """The reader collects what the segments of one file say."""

    header: Any
    stream: Stream
    graph: Graph
    defined: dict[int, int]  # the node of each defined variable
    expressions: Any
    constraints: _Bodies
    objectives: _Bodies
    bounds: dict[str, Any]  # by the segment's letter: lower and upper in turn
    partners: dict[int, tuple[int, int]]  # of each complementary row: which bounds are finite, and the variable
    logic: Any
    logical_expressions: Any
    tests: dict[int, int]  # the node of each logical constraint
    suffixes: Any
    start: Any
    maximize: cython.bint
    pairs: Terms  # the indices and values of the last segment

    def __init__(self, header: Header, stream: Stream) -> None:
        self.header, self.stream, self.graph = header, stream, Graph()
        for k in range(header.variables):
            self.graph.variable(k)
        self.defined, self.bounds, self.pairs = {}, {}, Terms()
        self.expressions = Expressions(stream, self.graph, header.variables, self.defined)
        self.partners, self.tests, self.logic = {}, {}, Logic(self.graph, header.integer)
        self.logical_expressions = Expressions(
            stream, self.graph, header.variables, self.defined, self.logic.connectives()
        )
        self.constraints, self.objectives = _Bodies(header.rows), _Bodies(header.objectives)
        self.suffixes, self.start = Suffixes(header, stream), np.full(header.variables, np.nan)

    def read_segments(self) -> None:
        """Read every segment by the method for its letter, and check the totals against the header."""
        stream = self.stream
        segments: dict[str, Callable[[str], None]] = {
            **dict.fromkeys("CO", self._body),
            **dict.fromkeys("JG", self._linear),
            **dict.fromkeys("rb", self._bounds),
            **dict.fromkeys("xd", self._start),
            **dict.fromkeys("kK", self._columns),
            "L": self._logical,
            "V": self._defined,
            "S": self.suffixes.read_segment,
        }
        while letter := stream.letter():
            if letter == "F":
                cause = f"the imported function {excerpt(stream.fields('iiin')[3])} is not supported"
                raise stream.error(cause, "write it out as a formula, or make it a function of a study file")
            if letter not in segments:
                raise stream.error(f"found {letter!r} where a segment should begin")
            segments[letter](letter)
        self._check_counts()

    def _check_counts(self) -> None:
        header = self.header
        for what, found, claimed in (
            ("constraints", header.rows - self.constraints.nonlinear.count(-1), header.rows),
            ("logical constraints", len(self.tests), header.logical),
            ("complementary constraints", len(self.partners), max(header.complementary, len(self.partners))),
            ("objectives", header.objectives - self.objectives.nonlinear.count(-1), header.objectives),
            ("constraint ranges", len(self.bounds.get("r", ())) // 2, header.rows),
            ("variable bounds", len(self.bounds.get("b", ())) // 2, header.variables),
            ("Jacobian entries", self.constraints.entries, header.jacobian),
            ("objective gradient entries", self.objectives.entries, header.gradient),
        ):
            if found != claimed:
                cause = f"the file ends with {found} {what} where its header claims {claimed}"
                raise self.stream.error(cause, "it is cut off or damaged, so write it again")

    @cython.cfunc
    def _check_new(self, letter: str, index: int, size: int, known: bool) -> None:
        """Refuse a segment whose index is out of range, or is `known` from an earlier one."""
        if not 0 <= index < size:
            raise self.stream.error(f"the index of {letter}{index} is out of range: the header allows {size}")
        if known:
            raise self.stream.error(f"segment {letter}{index} repeats an index")

    @cython.cfunc
    def _read_pairs(self, count: int, size: int, finite: cython.bint) -> Terms:
        """Read `count` pairs of an index below `size` and a value, into a buffer that the next call reuses."""
        stream, pairs, fault = self.stream, self.pairs, ""
        if not 0 <= count <= size:
            raise stream.error(f"a segment claims {count} entries where the header allows {size}")
        stream.expect_pairs(count)
        limit: cython.Py_ssize_t = min(size, 1 << 62)
        pairs.size = 0
        for _ in range(cython.cast(cython.Py_ssize_t, min(count, limit))):
            stream.pair()
            pairs.append(stream.real, stream.index)
            if not 0 <= stream.index < limit:
                fault = fault or f"the index {stream.stated()} in the segment that ends here is out of range"
            elif finite and not isfinite(stream.real):
                fault = fault or f"the segment that ends here holds the coefficient {stream.real}"
        if fault:
            raise stream.error(fault)
        return pairs

    def _body(self, letter: str) -> None:
        """Read a C or an O segment, the nonlinear part of a constraint or an objective."""
        index, *sense = self.stream.fields("ii" if letter == "O" else "i")
        nodes = (self.objectives if letter == "O" else self.constraints).nonlinear
        self._check_new(letter, index, len(nodes), 0 <= index < len(nodes) and nodes[index] >= 0)
        nodes[index] = self.expressions.read()
        if sense and index == 0:
            self.maximize = sense[0] != 0

    def _logical(self, letter: str) -> None:
        """Read an L segment, a logical constraint."""
        index = self.stream.fields("i")[0]
        self._check_new(letter, index, self.header.logical, index in self.tests)
        self.tests[index] = self.logical_expressions.read()

    def _linear(self, letter: str) -> None:
        """Read a J or a G segment, the linear part of a constraint or an objective."""
        index, count = self.stream.fields("ii")
        bodies = self.objectives if letter == "G" else self.constraints
        self._check_new(
            letter, index, len(bodies.starts), 0 <= index < len(bodies.starts) and bodies.starts[index] >= 0
        )
        pairs = self._read_pairs(count, self.header.variables, True)
        bodies.starts[index] = bodies.terms.size
        for k in range(pairs.size):
            if pairs.weights[k] != 0:
                bodies.terms.append(pairs.weights[k], pairs.keys[k])
        bodies.ends[index] = bodies.terms.size
        bodies.entries += pairs.size

    def _defined(self, letter: str) -> None:
        """Read a V segment, a defined variable."""
        index, count, _ = self.stream.fields("iii")
        size = self.header.variables + self.header.defined
        self._check_new(letter, index, size, index < self.header.variables or index in self.defined)
        terms = [(weight, self.expressions.variable(k)) for weight, k in self._read_pairs(count, size, True)]
        self.defined[index] = self.graph.sum([*terms, (1.0, self.expressions.read())])

    def _bounds(self, letter: str) -> None:
        """Read the r or the b segment, the bounds of all rows or of all variables."""
        self.stream.fields("")
        if letter in self.bounds:
            raise self.stream.error(f"segment {letter} occurs twice")
        bounds = self.bounds[letter] = array("d")
        for k in range(self.header.rows if letter == "r" else len(self.start)):
            code = self.stream.letter()
            bounds.fromlist(self._partner(k) if code == "5" and letter == "r" else self._range(code))

    def _partner(self, row: int) -> list[float]:
        """Record the variable that a row is complementary to, and return infinite bounds for the row."""
        finite, variable = self.stream.fields("ii")
        if not (0 <= finite <= 3 and 1 <= variable <= len(self.start)):  # this one index begins at 1
            raise self.stream.error("the kind or the variable of this complementarity is out of range")
        self.partners[row] = finite, variable - 1
        return [-INFINITY, INFINITY]

    @cython.cfunc
    def _range(self, code: str) -> list[float]:
        """Read the lower and upper bound of one row or variable, in the form that `code` gives."""
        stream = self.stream
        if code not in ("0", "1", "2", "3", "4"):
            raise stream.error(f"found {code!r} where the header claims one more bound") if code else stream.cut_off()
        values = stream.fields("dd" if code == "0" else "" if code == "3" else "d")
        lower: float = values[0] if code in "024" else -INFINITY
        upper: float = values[-1] if code in "014" else INFINITY
        if not (lower < INFINITY and upper > -INFINITY):
            raise stream.error(f"no number lies within the bounds {lower} and {upper}", "correct them")
        return [lower, upper]

    def _start(self, letter: str) -> None:
        """Read the x segment, the starting point, or skip the d segment, the starting duals."""
        size = len(self.start) if letter == "x" else self.header.rows
        pairs = self._read_pairs(self.stream.fields("i")[0], size, False)
        for k in range(pairs.size if letter == "x" else 0):
            self.start[pairs.keys[k]] = pairs.weights[k] if isfinite(pairs.weights[k]) else math.nan

    def _columns(self, _: str) -> None:
        """Check the size of the k segment and skip it. Its column counts of the Jacobian are not needed."""
        count = self.stream.fields("i")[0]
        if count != len(self.start) - 1 and (count or len(self.start)):
            raise self.stream.error(f"segment k has {count} entries for the header's {len(self.start)} variables")
        for _column in range(count):
            self.stream.record("i")
