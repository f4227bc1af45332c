"""Read an OSiL file into a Problem.

The XML is read as a stream. A document type is refused, so no entity is ever defined.
"""

import math
from array import array
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from xml.parsers import expat

from octagon_cli.formats.builder import IGNORED, OBJECTIVE, Builder
from octagon_cli.formats.text import MAX_COUNT, MAX_DEPTH, excerpt
from octagon_cli.model.composites import BY_NAME, Composite
from octagon_cli.model.graph import Graph
from octagon_cli.model.problem import Problem


def _product(graph: Graph, *factors: int) -> int:
    node = graph.constant(1)
    for factor in factors:
        node = graph.times(node, factor)
    return node


def _logarithm(graph: Graph, base: int, x: int) -> int:
    return graph.apply("div", graph.apply("log", x), graph.apply("log", base))


_SAME = "sum abs sqrt exp log10 sin cos tan sinh cosh tanh erf floor sign signpower rem lt gt eq and or xor not implies"
_RENAMED = {
    **{"plus": "add", "minus": "subtract", "negate": "negative", "divide": "div", "power": "pow", "ln": "log"},
    **{"square": "sqr", "squareRoot": "sqrt", "min": "minimum", "max": "maximum", "ceiling": "ceil"},
    **{"if": "ifthen", "leq": "le", "geq": "ge", "neq": "ne", "allDiff": "alldiff"},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}
_OPERATORS = {tag: BY_NAME[name] for tag, name in ({name: name for name in _SAME.split()} | _RENAMED).items()} | {
    "times": Composite(Graph.times, 2, 2),
    "product": Composite(_product, 0, None),
    "log": Composite(_logarithm, 2, 2),
    "E": Composite(lambda graph: graph.constant(math.e), 0, 0),
    "PI": Composite(lambda graph: graph.constant(math.pi), 0, 0),
}
# The children that each element may have. Any other could state something about the model, so it is refused.
_CHILDREN = {
    "": ("osil",),
    "osil": ("instanceHeader", "instanceData"),
    "instanceData": (
        *("variables", "objectives", "constraints", "linearConstraintCoefficients"),
        *("quadraticCoefficients", "nonlinearExpressions", "specialOrderedSets"),
    ),
    "linearConstraintCoefficients": ("start", "rowIdx", "colIdx", "value"),
    **dict.fromkeys(("start", "rowIdx", "colIdx", "value"), ("el",)),
    **{"variables": ("var",), "objectives": ("obj",), "obj": ("coef",), "constraints": ("con",)},
    **{"quadraticCoefficients": ("qTerm",), "nonlinearExpressions": ("nl",)},
    **{"specialOrderedSets": ("sos",), "sos": ("var",)},
    **dict.fromkeys(("nl", *_OPERATORS), frozenset(("number", "variable", *_OPERATORS))),
}
_COUNTS = {
    "variables": "numberOfVariables",
    "objectives": "numberOfObjectives",
    "obj": "numberOfObjCoef",
    "constraints": "numberOfConstraints",
    "quadraticCoefficients": "numberOfQuadraticTerms",
    "nonlinearExpressions": "numberOfNonlinearExpressions",
    "specialOrderedSets": "numberOfSOS",
    "sos": "numberOfVar",
}


@dataclass(slots=True)
class _Element:
    """This is an XML element whose end tag has not come yet."""

    tag: str
    attributes: dict[str, str]
    count: int = 0  # its children so far, with their repeats
    parts: list[int] = field(default_factory=list)  # the nodes of its operands, or the members of a set


def parse_osil(text: str, name: str, place: str) -> Problem:
    """Return the model that the text of an OSiL file states. `place` names the file in messages."""
    builder = Builder(place, text)
    _Reader(builder, len(text)).read(text)
    return builder.problem(name)


class _Reader:
    """The reader handles expat's events, and states each element to a builder when the element ends."""

    def __init__(self, builder: Builder, size: int) -> None:
        self._builder, self._parser, self._blank_lines = builder, expat.ParserCreate(), 0
        self._open, self._text = [_Element("", {})], list[str]()
        self._skipped = 0  # the depth within the header
        self._objectives, self._seen = 0, Counter[str]()
        self._arrays: dict[str, array[float]] = {}
        self._most = MAX_COUNT + size  # the most entries of an array; `mult` lets a small file state any number
        self._ends: dict[str, Callable[[_Element, _Element], None]] = {
            "var": self._variable,
            "obj": self._objective,
            "coef": self._cost,
            "con": self._constraint,
            "el": self._entries,
            "linearConstraintCoefficients": self._matrix,
            "qTerm": self._quadratic,
            "nl": self._nonlinear,
            "sos": self._set,
            **dict.fromkeys(("number", "variable", *_OPERATORS), self._operand),
        }

    def read(self, text: str) -> None:
        """Parse the document. Blank lines before the XML declaration are allowed."""
        parser, builder, start = self._parser, self._builder, max(text.find("<"), 0)
        start = 0 if text[:start].strip() else start
        self._blank_lines = text.count("\n", 0, start)
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self._text.append, self._refuse_doctype
        try:
            parser.Parse(text[start:], True)
        except expat.ExpatError as error:
            builder.line = error.lineno + self._blank_lines
            cause = f"the XML is cut off or damaged at column {error.offset + 1} ({expat.ErrorString(error.code)})"
            raise builder.error(cause, "write the file again, or name its --format") from None
        if not self._seen["instanceData"]:
            raise builder.cut_off("<instanceData>")

    def _refuse_doctype(self, *_: object) -> None:
        self._builder.line = self._parser.CurrentLineNumber + self._blank_lines
        raise self._builder.error("a DOCTYPE may define entities, and is not read", "remove it")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        """Open an element, unless it is in the header, which is skipped. Refuse one that may not stand here."""
        builder, tag, parent = self._builder, tag.rpartition(":")[2], self._open[-1].tag
        builder.line = self._parser.CurrentLineNumber + self._blank_lines
        self._text.clear()
        if self._skipped or (parent, tag) == ("osil", "instanceHeader"):
            self._skipped += 1
            return
        if not parent and tag != "osil":
            raise builder.error(f"not an OSiL file: it begins with {excerpt(tag)}", "give the model's .osil file")
        if tag not in _CHILDREN.get(parent, ()):
            raise builder.error(f"the element {excerpt(tag)} is not supported in <{parent}>", "restate it")
        if parent in ("osil", "instanceData", "linearConstraintCoefficients"):
            self._seen[tag] += 1
            if self._seen[tag] > 1:
                raise builder.error(f"<{tag}> occurs twice")
        if len(self._open) > MAX_DEPTH:
            raise builder.error(f"nested deeper than the limit of {MAX_DEPTH:,}", "split it")
        self._open.append(_Element(tag, attributes))

    def _end(self, _: str) -> None:
        """Close an element: check the count that it declares, and pass it with its parent to its handler."""
        if self._skipped:
            self._skipped -= 1
            return
        element, parent = self._open.pop(), self._open[-1]
        parent.count += 1
        declared = element.attributes.get(_COUNTS.get(element.tag, ""))
        if declared is not None and self._builder.number(declared) != element.count:
            raise self._builder.error(f"<{element.tag}> has {element.count} entries, but claims {excerpt(declared)}")
        if element.tag in self._ends:
            self._ends[element.tag](element, parent)

    def _attribute(self, element: _Element, key: str) -> str:
        if key not in element.attributes:
            raise self._builder.error(f"<{element.tag}> lacks the attribute {key}")
        return element.attributes[key]

    def _column(self, element: _Element, key: str = "idx") -> int:
        return self._builder.bounded_integer(self._attribute(element, key), 0, len(self._builder.nodes) - 1)

    def _row(self, element: _Element) -> int:
        """Return the row that `idx` names.

        In the file −1 is the first objective; −2 and below, the others, give IGNORED.
        """
        row = self._builder.bounded_integer(
            self._attribute(element, "idx"), -self._objectives, len(self._builder.row_names) - 1
        )
        return max(row, IGNORED)

    def _finite(self, element: _Element, key: str, default: float) -> float:
        return self._builder.finite(element.attributes[key]) if key in element.attributes else default

    def _limits(self, element: _Element, lower: str) -> tuple[float, float]:
        """Return the bounds `lb` and `ub` of an element. `lower` is the default of `lb`."""
        number, get = self._builder.number, element.attributes.get
        return number(get("lb", lower)), number(get("ub", "INF"))

    def _repeats(self, element: _Element, parent: _Element, most: int = MAX_COUNT) -> int:
        """Return how many entries an element stands for by its `mult`, and count them in its parent."""
        repeats = (
            self._builder.bounded_integer(element.attributes["mult"], 1, most) if "mult" in element.attributes else 1
        )
        parent.count += repeats - 1
        if parent.count > most:
            raise self._builder.error(f"<{parent.tag}> has more entries than the limit of {most:,}", "split the model")
        return repeats

    def _variable(self, element: _Element, parent: _Element) -> None:
        """Add the variables of a <var>, or a member if it stands in an <sos>."""
        builder, kind = self._builder, element.attributes.get("type", "C")
        if parent.tag == "sos":
            parent.parts.append(self._column(element))
            return
        if kind not in ("C", "B", "I", "D", "J"):
            raise builder.error(f"variables of the type {excerpt(kind)} are not supported", "use C, B, I, D or J")
        repeats, limits = self._repeats(element, parent), self._limits(element, "0")
        for k in range(len(builder.nodes), len(builder.nodes) + repeats):
            stated = element.attributes.get("name")
            name = f"{stated}[{k}]" if stated and (repeats > 1 or stated in builder.columns) else stated or f"x{k}"
            if builder.column(name) != k:
                raise builder.error(f"two variables are named {excerpt(name)}", "rename one")
            builder.bound(k, *limits)
            for kinds, members in (("B", builder.binary), ("IJ", builder.integer), ("DJ", builder.semicontinuous)):
                if kind in kinds:
                    members.add(k)
            if "init" in element.attributes:
                builder.start[k] = builder.finite(element.attributes["init"])

    def _objective(self, element: _Element, parent: _Element) -> None:
        """Count an <obj>. Only the first gives the model its sense and its constant."""
        if (sense := element.attributes.get("maxOrMin", "min")) not in ("min", "max"):
            raise self._builder.error(f"found {excerpt(sense)} in place of min or max")
        if not self._objectives:
            self._builder.maximize = sense == "max"
            self._builder.add_constant(OBJECTIVE, self._finite(element, "constant", 0.0))
        self._objectives += self._repeats(element, parent)

    def _cost(self, element: _Element, _: _Element) -> None:
        """Add the linear term of a <coef> to the objective, if it belongs to the first one."""
        builder, row = self._builder, IGNORED if self._objectives else OBJECTIVE
        builder.add(row, builder.finite("".join(self._text)), builder.nodes[self._column(element)])

    def _constraint(self, element: _Element, parent: _Element) -> None:
        for _ in range(self._repeats(element, parent)):
            row = self._builder.row(element.attributes.get("name", ""), *self._limits(element, "-INF"))
            if constant := self._finite(element, "constant", 0.0):
                self._builder.add_constant(row, constant)

    def _entries(self, element: _Element, parent: _Element) -> None:
        """Append the numbers of an <el> to its array: `mult` of them, in steps of `incr`."""
        first, step = self._builder.finite("".join(self._text)), self._finite(element, "incr", 0.0)
        entries = self._arrays.setdefault(parent.tag, array("d"))
        entries.extend(first + k * step for k in range(self._repeats(element, parent, self._most)))

    def _matrix(self, element: _Element, _: _Element) -> None:
        """Add the sparse matrix's terms to the rows. It is stored by rows if it has colIdx, and else by columns."""
        builder, arrays, by_rows = self._builder, self._arrays, "colIdx" in self._arrays
        starts, values = arrays.get("start", array("d")), arrays.get("value", array("d"))
        indices = arrays.get("colIdx" if by_rows else "rowIdx", array("d"))
        declared = builder.number(element.attributes.get("numberOfValues", str(len(values))))
        if not (declared or values or indices):
            return
        outer, inner = (len(builder.row_names), len(builder.nodes))[:: 1 if by_rows else -1]
        if not (
            len(arrays) == 3
            and 0 < len(starts) <= outer + 1
            and starts[0] == 0
            and starts[-1] == len(values) == len(indices) == declared
            and all(start <= end and end % 1 == 0 for start, end in zip(starts, starts[1:]))
            and all(0 <= index < inner and index % 1 == 0 for index in indices)
        ):
            raise builder.error("the starts, indices and values of <linearConstraintCoefficients> do not fit the model")
        for major, (start, end) in enumerate(zip(starts, starts[1:])):
            for entry in range(int(start), int(end)):
                row, k = (major, int(indices[entry])) if by_rows else (int(indices[entry]), major)
                builder.add(row, values[entry], builder.nodes[k])

    def _quadratic(self, element: _Element, _: _Element) -> None:
        product = self._builder.product(self._column(element, "idxOne"), self._column(element, "idxTwo"))
        self._builder.add(self._row(element), self._finite(element, "coef", 1.0), product)

    def _nonlinear(self, element: _Element, _: _Element) -> None:
        if len(element.parts) > 1:
            raise self._builder.error("<nl> holds more than one expression", "put them in a <sum>")
        for node in element.parts:
            self._builder.add(self._row(element), 1.0, node)

    def _operand(self, element: _Element, parent: _Element) -> None:
        """Build the node of a number, a variable or an operator, and hand it to the parent element."""
        builder, graph, count = self._builder, self._builder.graph, len(element.parts)
        if element.tag == "number":
            node = graph.constant(builder.finite(self._attribute(element, "value")))
        elif element.tag == "variable":
            node = graph.scale(self._finite(element, "coef", 1.0), builder.nodes[self._column(element)])
        else:
            operator = _OPERATORS[element.tag]
            if count < operator.least or (operator.most is not None and count > operator.most):
                raise builder.error(f"<{element.tag}> cannot take {count} operands")
            node = operator.build(graph, *element.parts)
        parent.parts.append(node)

    def _set(self, element: _Element, _: _Element) -> None:
        order = self._builder.bounded_integer(element.attributes.get("order") or self._attribute(element, "type"), 1, 2)
        self._builder.add_sos(element.attributes.get("name", ""), order, list(enumerate(element.parts)))
