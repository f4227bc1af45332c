"""AMPL's .nl format, text and binary."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.formats.nl.header import COMPLEMENTARITY, LOGICAL, Header, open_nl, read_names
from octagon_cli.formats.nl.streams import Stream
from octagon_cli.formats.text import MAX_DEPTH, excerpt
from octagon_cli.model.composites import BY_OPCODE, piecewise_linear, times
from octagon_cli.model.graph import Graph
from octagon_cli.model.problem import SOS, Problem, Row

_PIECEWISE, _STRING_OPCODES = 64, (61, 65)
_COUNTED = {11, 12, 54, 59, 60, 70, 71, 74, 75}  # the number of operands follows the opcode
_OPERATORS = {code: (entry.build, 0 if code in _COUNTED else entry.most) for code, entry in BY_OPCODE.items()}
_OPERATORS[2] = times, 2


def parse_nl(data: bytes, name: str, place: str, stub: Path | None = None) -> Problem:
    """`place` names the file in messages, and stub.col and stub.row give names. Of several objectives, the first."""
    header, stream = open_nl(place, data)
    reader = _Reader(header, stream)
    reader.read_segments()
    n, m, bodies = header.variables, header.rows, reader.bodies
    names = read_names(stub, ".col", n, header.defined) or [f"x{k}" for k in range(n)]
    row_names = read_names(stub, ".row", m, header.objectives) or [f"c{k}" for k in range(m)]
    rows = [
        Row(row_names[k], reader.total(bodies["C"][k], reader.linear["J"].get(k, ())), *reader.bounds["r"][k])
        for k in range(m)
    ]
    objective = reader.total(bodies["O"].get(0, reader.graph.constant(0)), reader.linear["G"].get(0, ()))
    lower, upper = np.array(reader.bounds.get("b", []), float).reshape(n, 2).T.copy()
    lower[header.binary], upper[header.binary] = lower[header.binary].clip(min=0), upper[header.binary].clip(max=1)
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
        reader.sos(),
        nl_options=header.options,
    )


class _Reader:
    """What the segments of one file say. Dictionaries are keyed by the segment's letter, then by its index."""

    def __init__(self, header: Header, stream: Stream) -> None:
        self.header, self.stream, self.graph = header, stream, Graph()
        self.variables = {k: self.graph.variable(k) for k in range(header.variables)}  # defined ones join them
        self.sizes = {"C": header.rows, "J": header.rows, "O": header.objectives, "G": header.objectives}
        self.bodies: dict[str, dict[int, int]] = {"C": {}, "O": {}}
        self.linear: dict[str, dict[int, list[Any]]] = {"J": {}, "G": {}}
        self.bounds: dict[str, list[tuple[float, float]]] = {}
        self.suffixes: dict[str, dict[int, float]] = {}  # of variables
        self.start: Array = np.full(header.variables, np.nan)
        self.maximize = False

    def read_segments(self) -> None:
        stream = self.stream
        segments: dict[str, Callable[[str], None]] = {
            **dict.fromkeys("CO", self._body),
            **dict.fromkeys("JG", self._linear),
            **dict.fromkeys("rb", self._bounds),
            **dict.fromkeys("xd", self._start),
            **dict.fromkeys("kK", self._columns),
            "V": self._defined,
            "S": self._suffix,
        }
        while letter := stream.letter():
            if letter == "F":
                cause = f"the imported function {excerpt(stream.fields('iiin')[3])} is not supported"
                raise stream.error(cause, "write it out as a formula, or make it a function of a study file")
            if letter == "L":
                raise stream.error(*LOGICAL)
            if letter not in segments:
                raise stream.error(f"found {letter!r} where a segment should begin")
            segments[letter](letter)
        self._check_counts()

    def _check_counts(self) -> None:
        header = self.header
        entries = {letter: sum(map(len, parts.values())) for letter, parts in self.linear.items()}
        for what, found, claimed in (
            ("constraints", len(self.bodies["C"]), header.rows),
            ("objectives", len(self.bodies["O"]), header.objectives),
            ("constraint ranges", len(self.bounds.get("r", ())), header.rows),
            ("variable bounds", len(self.bounds.get("b", ())), header.variables),
            ("Jacobian entries", entries["J"], header.jacobian),
            ("objective gradient entries", entries["G"], header.gradient),
        ):
            if found != claimed:
                cause = f"the file ends with {found} {what} where its header claims {claimed}"
                raise self.stream.error(cause, "it is cut off or damaged, so write it again")

    def _check_new(self, letter: str, index: int, known: dict[int, Any], size: int) -> None:
        if not 0 <= index < size:
            raise self.stream.error(f"the index of {letter}{index} is out of range: the header allows {size}")
        if index in known:
            raise self.stream.error(f"segment {letter}{index} repeats an index")

    def _pairs(self, count: int, size: int, finite: bool = True) -> list[Any]:
        if not 0 <= count <= size:
            raise self.stream.error(f"a segment claims {count} entries where the header allows {size}")
        pairs = self.stream.pairs(count)
        for index, value in pairs:
            if not 0 <= index < size:
                raise self.stream.error(f"the index {index} in the segment that ends here is out of range")
            if finite and not math.isfinite(value):
                raise self.stream.error(f"the segment that ends here holds the coefficient {value}")
        return pairs

    def _body(self, letter: str) -> None:
        index, *sense = self.stream.fields("ii" if letter == "O" else "i")
        self._check_new(letter, index, self.bodies[letter], self.sizes[letter])
        self.bodies[letter][index] = self._expression()
        if sense and index == 0:
            self.maximize = sense[0] != 0

    def _linear(self, letter: str) -> None:
        index, count = self.stream.fields("ii")
        self._check_new(letter, index, self.linear[letter], self.sizes[letter])
        self.linear[letter][index] = self._pairs(count, self.header.variables)

    def _defined(self, letter: str) -> None:
        index, count, _ = self.stream.fields("iii")
        size = self.header.variables + self.header.defined
        self._check_new(letter, index, self.variables, size)
        terms = [(weight, self._variable(k)) for k, weight in self._pairs(count, size)]
        self.variables[index] = self.graph.sum([*terms, (1.0, self._expression())])

    def _bounds(self, letter: str) -> None:
        self.stream.fields("")
        if letter in self.bounds:
            raise self.stream.error(f"segment {letter} occurs twice")
        self.bounds[letter] = [self._range() for _ in range(self.header.rows if letter == "r" else len(self.start))]

    def _range(self) -> tuple[float, float]:
        stream = self.stream
        code = stream.letter()
        if code == "5":
            raise stream.error(*COMPLEMENTARITY)
        if code not in ("0", "1", "2", "3", "4"):
            raise stream.error(f"found {code!r} where the header claims one more bound") if code else stream.cut_off()
        values = stream.fields("dd" if code == "0" else "" if code == "3" else "d")
        lower, upper = values[0] if code in "024" else -math.inf, values[-1] if code in "014" else math.inf
        if not (lower < math.inf and upper > -math.inf):
            raise stream.error(f"no number lies within the bounds {lower} and {upper}", "correct them")
        return lower, upper

    def _start(self, letter: str) -> None:
        pairs = self._pairs(self.stream.fields("i")[0], len(self.start) if letter == "x" else self.header.rows, False)
        for index, value in pairs if letter == "x" else ():
            self.start[index] = value if math.isfinite(value) else math.nan

    def _columns(self, _: str) -> None:
        count = self.stream.fields("i")[0]
        if count != len(self.start) - 1 and (count or len(self.start)):
            raise self.stream.error(f"segment k has {count} entries for the header's {len(self.start)} variables")
        for _column in range(count):
            self.stream.record("i")

    def _suffix(self, _: str) -> None:
        kind, count, name = self.stream.fields("iin")
        size = (len(self.start), self.header.rows, self.header.objectives, 1)[kind & 3]
        values = dict(self.stream.record("id" if kind & 4 else "ii") for _entry in range(count))
        if not all(0 <= index < size for index in values):
            raise self.stream.error(f"an index of the suffix {excerpt(name)} is out of range")
        if kind & 3 == 0:
            self.suffixes[name] = values

    def _variable(self, index: int) -> int:
        if index not in self.variables:
            raise self.stream.error(f"the variable v{index} is out of range, or is used before it is defined")
        return self.variables[index]

    def _expression(self) -> int:
        """Prefix order, with a stack of the operators that still wait for operands."""
        graph, token = self.graph, self.stream.token
        waiting: list[tuple[Callable[..., int], int, list[int]]] = []
        while True:
            letter, value = token()
            if letter == "v":
                node = self._variable(value)
            elif letter == "n":
                node = graph.constant(value)
            elif value == _PIECEWISE:
                waiting.append((self._piecewise(), 1, []))
                continue
            else:
                build, count = _OPERATORS.get(value) or self._unknown(value)
                if count := count or self._count(value):
                    waiting.append((build, count, []))
                    if len(waiting) > MAX_DEPTH:
                        raise self.stream.error(f"nested deeper than the limit of {MAX_DEPTH:,}", "split it")
                    continue
                node = build(graph)
            while waiting:
                build, count, operands = waiting[-1]
                operands.append(node)
                if len(operands) < count:
                    break
                node = build(graph, *waiting.pop()[2])
            else:
                return node

    def _unknown(self, opcode: int) -> Any:
        if opcode in _STRING_OPCODES:
            raise self.stream.error(f"the operator o{opcode} on strings is not supported", "state it with numbers")
        raise self.stream.error(f"there is no operator o{opcode}")

    def _count(self, opcode: int) -> int:
        count, entry = self.stream.record("i")[0], BY_OPCODE[opcode]
        if not entry.least <= count <= (entry.most or count):
            limit = f"from {entry.least} to {entry.most}" if entry.most else f"at least {entry.least}"
            raise self.stream.error(f"o{opcode} has {count} operands, but takes {limit}", "restate it")
        return count

    def _piecewise(self) -> Callable[..., int]:
        """Slopes and breakpoints in turn; the operand follows."""
        numbers = []
        for _ in range(max(2 * self.stream.record("i")[0] - 1, 0)):
            letter, value = self.stream.token()
            if letter != "n":
                raise self.stream.error("a slope or breakpoint of a piecewise-linear term is not a constant")
            numbers.append(value)
        if not numbers or numbers[1::2] != sorted(numbers[1::2]):
            raise self.stream.error("a piecewise-linear term needs a slope, and breakpoints in rising order")
        return lambda graph, x: piecewise_linear(graph, x, numbers[::2], numbers[1::2])

    def total(self, nonlinear: int, linear: Sequence[Any]) -> int:
        """The flat sum of a row's or an objective's two parts."""
        weights, constant = self.graph.affine(nonlinear)
        for index, weight in linear:
            node = self.variables[index]
            weights[node] = weights.get(node, 0.0) + weight
        return self.graph.combine(weights, constant)

    def sos(self) -> tuple[SOS, ...]:
        """Variables of equal sosno form a set, in the order of ref: SOS1 if it is positive, else SOS2."""
        sets, ref = defaultdict(list), self.suffixes.get("ref", {})
        for index, number in sorted(self.suffixes.get("sosno", {}).items()):
            if number:
                sets[number].append(index)
        return tuple(
            SOS(f"sos{position}", 1 if number > 0 else 2, tuple(sorted(members, key=lambda k: ref.get(k, 0))))
            for position, (number, members) in enumerate(sets.items())
        )
