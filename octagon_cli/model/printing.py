"""Write short formulas, which name terms and their inputs in reports."""

from collections.abc import Sequence

from octagon_cli.model.graph import Graph

WIDTH = 60
INFIX = {"mul": "*", "div": "/", "pow": "^", "power": "^"}


def formula(graph: Graph, root: int, names: Sequence[str]) -> str:
    """Return the expression at a node as text, cut to a readable length."""
    text: dict[int, str] = {}

    def operand(node: int) -> str:
        return f"({text[node]})" if graph.op[node] in ("sum", "sqr", *INFIX) else text[node]

    for node in graph.below([root]):
        op, args, data = graph.op[node], graph.args[node][:WIDTH], graph.data[node]
        if op == "var":
            text[node] = names[data]
            continue
        if op == "const":
            words = f"{data:.4g}"
        elif op == "sum":
            parts = [("-" if w == -1 else "" if w == 1 else f"{w:.4g}*") + text[a] for w, a in zip(data[0], args)]
            words = " + ".join([*parts, f"{data[1]:.4g}"] if data[1] else parts).replace("+ -", "- ")
        elif op in INFIX or op == "sqr":
            words = f"{operand(args[0])}^2" if op == "sqr" else INFIX[op].join(map(operand, args))
        else:
            words = f"{data[0].name if op == 'call' else op}({', '.join(text[a] for a in args)})"
            words += f"[{data[1]}]" if op == "call" and data[1] else ""
        text[node] = words if len(words) <= WIDTH else words[: WIDTH - 3] + "..."
    return text[root]
