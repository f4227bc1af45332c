"""Read a QPLIB file into a Problem. The format is that of Furini et al. (2019)."""

import math
import re
from collections.abc import Callable, Iterator
from typing import TypeVar

from octagon_cli.formats.builder import OBJECTIVE, Builder, numbered_lines
from octagon_cli.formats.text import MAX_BYTES, excerpt
from octagon_cli.model.problem import Problem

_Value = TypeVar("_Value")


class NumberedProblem(Problem):
    """This marks a model whose QPLIB file names no variable.

    QPLIB's solution files number them otherwise than we do.
    """


class _Lines:
    """This reads the lines of a QPLIB file. Each begins with its values, and what follows them is a remark."""

    def __init__(self, text: str, builder: Builder) -> None:
        self._builder, self._lines = builder, numbered_lines(text)

    def next(self) -> list[str] | None:
        """Return the words of the next line that is neither blank nor a comment, or None at the end."""
        for number, line in self._lines:
            self._builder.line = number
            if (words := line.partition("#")[0].split()) and words[0][0] not in "!%":
                return words
        return None

    def words(self, count: int, what: str) -> list[str]:
        """Read a line of exactly `count` values. `what` describes them in an error."""
        if (words := self.next()) is None:
            raise self._builder.cut_off(what)
        if len(words) < count or (len(words) > count and re.fullmatch(r"[-+.0-9][-+.0-9eE]*", words[count])):
            raise self._builder.error(f"found {excerpt(' '.join(words))} in place of {what}")
        return words[:count]

    def word(self, what: str) -> str:
        return self.words(1, what)[0]

    def entries(self, what: str, *sizes: int) -> Iterator[tuple[list[int], str]]:
        """Read a count and then that many lines, and yield the indices and the value of each.

        Indices begin at 1 in the file, and at 0 here. `sizes` has the greatest that each may be.
        """
        for _ in range(self._builder.bounded_integer(self.word(f"the number of {what}"), most=MAX_BYTES)):
            *indices, value = self.words(len(sizes) + 1, f"one of the {what}")
            yield [self._builder.bounded_integer(word, 1, size) - 1 for word, size in zip(indices, sizes)], value

    def vector(self, what: str, size: int, convert: Callable[[str], _Value]) -> list[_Value]:
        """Read a vector, which is given as a default and then the entries that differ from it."""
        values = [convert(self.word(f"the default of the {what}"))] * size
        for (k,), word in self.entries(what, size):
            values[k] = convert(word)
        return values

    def ranges(self, what: str, size: int, infinity: float) -> list[tuple[float, float]]:
        """Read a vector of lower and one of upper bounds, and pair them. A size of `infinity` or more is no bound."""

        def side(word: str) -> float:
            value = self._builder.number(word)
            return value if abs(value) < infinity else math.copysign(math.inf, value)

        lower = self.vector(f"lower {what}", size, lambda word: self._builder.limits(side(word), math.inf)[0])
        upper = self.vector(f"upper {what}", size, lambda word: self._builder.limits(-math.inf, side(word))[1])
        return list(zip(lower, upper))


def parse_qplib(text: str, name: str, place: str) -> Problem:
    """Return the model that the text of a QPLIB file states.

    Three letters give the kinds of the objective, the variables and the constraints, and so which parts follow.
    """
    builder = Builder(place, text)
    lines = _Lines(text, builder)
    lines.next()  # the name
    if not re.fullmatch("[LDCQ][CBMIG][NBLDCQ]", kinds := lines.word("the problem's type").upper()):
        raise builder.error(f"{excerpt(kinds)} is no type of QPLIB", "check the file, or name its --format")
    if not re.fullmatch("m(in|ax)imi[sz]e", sense := lines.word("the sense").lower()):
        raise builder.error(f"found {excerpt(sense)} in place of minimize or maximize")
    builder.maximize, constrained = sense.startswith("max"), kinds[2] not in "NB"
    n = builder.bounded_integer(lines.word("the number of variables"))
    m = builder.bounded_integer(lines.word("the number of constraints")) if constrained else 0
    _terms(lines, builder, kinds, n, m)
    if not (infinity := builder.number(lines.word("the value for infinity"))) > 0:
        raise builder.error("the value for infinity is not positive")
    sides = lines.ranges("sides", m, infinity) if constrained else []
    bounds = [(0.0, 1.0)] * n if kinds[1] == "B" else lines.ranges("bounds", n, infinity)
    types = [{"I": 1, "B": 2}.get(kinds[1], 0)] * n  # continuous, integer or binary
    if kinds[1] in "MG":
        types = lines.vector("types of variables", n, lambda word: builder.bounded_integer(word, 0, 2))
    builder.start = dict(enumerate(lines.vector("starting values", n, builder.finite)))
    for size in [m] * constrained + [n]:
        lines.vector("starting duals", size, builder.number)
    names = {k: word for (k,), word in lines.entries("names of variables", n)}
    for k in range(n):
        if builder.column(names.get(k, f"x{k + 1}")) != k:
            raise builder.error(f"two variables are named {excerpt(names.get(k, f'x{k + 1}'))}", "rename one")
        builder.bound(k, *bounds[k])
        if types[k]:
            (builder.integer if types[k] == 1 else builder.binary).add(k)
    numbered = not names
    names = {i: word for (i,), word in lines.entries("names of constraints", m)} if constrained else {}
    for i in range(m):
        builder.row(names.get(i, f"c{i + 1}"), *sides[i])
    while words := lines.next():
        if constrained or words[0] != "0":  # a count of names may follow where there are no constraints
            raise builder.error(f"found {excerpt(words[0])} after the last part")
    problem = builder.problem(name)
    return NumberedProblem(**vars(problem)) if numbered else problem


def _terms(lines: _Lines, builder: Builder, kinds: str, n: int, m: int) -> None:
    """Read the terms of the objective and the rows.

    A quadratic entry (j, k, q) is the term ½·q·xⱼ·xₖ, off the diagonal too.
    """
    graph = builder.graph

    def add_product(row: int, j: int, k: int, word: str) -> None:
        builder.add(row, builder.finite(word) / 2, graph.times(graph.variable(j), graph.variable(k)))

    if kinds[0] != "L":
        for (j, k), word in lines.entries("quadratic terms of the objective", n, n):
            add_product(OBJECTIVE, j, k, word)
    for k, weight in enumerate(lines.vector("linear terms of the objective", n, builder.finite)):
        if weight:
            builder.add(OBJECTIVE, weight, graph.variable(k))
    builder.add_constant(OBJECTIVE, builder.finite(lines.word("the objective's constant")))
    if kinds[2] in "DCQ":
        for (i, j, k), word in lines.entries("quadratic terms of the constraints", m, n, n):
            add_product(i, j, k, word)
    if kinds[2] not in "NB":
        for (i, k), word in lines.entries("linear terms of the constraints", m, n):
            builder.add(i, builder.finite(word), graph.variable(k))
