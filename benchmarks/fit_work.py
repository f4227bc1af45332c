"""Fit the coefficients of octagon_cli/state/work.py to measured times: fit_work.py [--seconds S] [--write] MODEL...

Every estimate is linear in that file's decimal literals. The script replaces each literal by a number that remembers
where it came from, solves the models, and cuts each run into short windows. It then finds a factor for each literal so
that the windows' estimates match their times. The fit uses every other model, and its error is measured on the rest.

Run it on an idle machine. The factors are relative to the machine's overall speed, which is printed apart: the
search's constants were tuned in today's unit of work, so a faster machine is no reason to change that unit.
"""

import argparse
import ast
import os
import tempfile
import time
from collections import Counter
from pathlib import Path
from unittest.mock import patch

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import casadi  # noqa: F401  (loaded here, so that no window holds its import)
import numpy as np
from scipy.optimize import nnls

from octagon_cli import Settings, read
from octagon_cli.arrays import Array
from octagon_cli.search.context import Place
from octagon_cli.search.driver import search
from octagon_cli.state import work
from octagon_cli.state.budget import Budget
from octagon_cli.state.exchange import Exchange

SOURCE = Path(work.__file__)
WINDOW = 0.02  # seconds; long enough that work charged just before or after it is done falls in the same one
PRIOR = 1.0  # how many windows' worth of evidence holds a factor at 1
REWEIGHTINGS = 8  # which make the fit one in the 1-norm, so that a pause of the machine counts for little
Window = tuple[Counter[int], float]  # the estimate by literal, and the seconds taken


class Traced(float):
    """An estimate that knows how much of it each literal gave."""

    parts: Counter[int]

    @staticmethod
    def of(value: float, parts: dict[int, float]) -> "Traced":
        traced = Traced(value)
        traced.parts = Counter(parts)
        return traced

    def __add__(self, other: float) -> "Traced":
        return Traced.of(float(self) + float(other), self.parts + getattr(other, "parts", Counter()))

    def __mul__(self, factor: float) -> "Traced":
        return Traced.of(float(self) * float(factor), {k: part * float(factor) for k, part in self.parts.items()})

    def __truediv__(self, divisor: float) -> "Traced":
        return self * (1 / float(divisor))

    __radd__, __rmul__ = __add__, __mul__


def trace_literals() -> list[ast.Constant]:
    """Define the estimates anew with traced literals, and return those literals in the order of their numbers."""
    literals: list[ast.Constant] = []

    class Tracer(ast.NodeTransformer):
        def visit_Constant(self, node: ast.Constant) -> ast.expr:
            if not isinstance(node.value, float):
                return node
            literals.append(node)
            return ast.parse(f"Traced.of({node.value}, {{{len(literals) - 1}: {node.value}}})", mode="eval").body

    vars(work)["Traced"] = Traced
    exec(compile(Tracer().visit(ast.parse(SOURCE.read_text("utf-8"))), SOURCE, "exec"), vars(work))
    return literals


def measured(path: Path, seconds: float) -> list[Window]:
    """Solve a model in this process, and return the windows of its run."""
    problem, windows, parts, began = read(path), list[Window](), Counter[int](), time.monotonic()

    def spend(budget: Budget, amount: float) -> None:
        nonlocal parts, began
        budget.work += float(amount)
        parts.update(getattr(amount, "parts", {}))
        if (now := time.monotonic()) - began >= WINDOW:
            windows.append((parts, now - began))
            parts, began = Counter(), now

    with patch.object(Budget, "spend", spend), tempfile.TemporaryDirectory() as folder:
        place = Place(folder, Exchange(1, len(problem.names)), 0, 0)
        search(problem, Settings(time_limit=seconds, threads=1), lambda _: None, began, place)
    return [window for window in windows if window[0]]


def shares(windows: list[Window], count: int) -> Array:
    """Return for each window what each literal estimates, as a share of the time that the window took."""
    return np.array([[parts[k] / seconds for k in range(count)] for parts, seconds in windows])


def fitted(A: Array) -> Array:
    """Return the factors f ≥ 0 that bring A·f near 1, and that stay near 1 where the windows say little."""
    weights, prior = np.ones(len(A)), np.sqrt(PRIOR) * np.eye(A.shape[1])
    for _ in range(REWEIGHTINGS):
        factors = nnls(np.vstack([weights[:, None] * A, prior]), np.append(weights, prior.diagonal()))[0]
        weights = 1 / np.sqrt(np.maximum(np.abs(A @ factors - 1), 0.1))
    return factors


def rewritten(literals: list[ast.Constant], factors: Array) -> str:
    """Return the source with each literal times its factor. None falls below a tenth, so that all work counts."""
    lines = SOURCE.read_bytes().split(b"\n")  # the syntax tree counts columns in bytes
    for node, factor in sorted(zip(literals, factors), key=lambda entry: -entry[0].col_offset):
        line, number = lines[node.lineno - 1], f"{node.value * max(factor, 0.1):.1e}".replace("e-0", "e-")
        lines[node.lineno - 1] = line[: node.col_offset] + number.encode() + line[node.end_col_offset :]
    return b"\n".join(lines).decode()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_argument("--seconds", type=float, default=5.0, help="time limit of each model")
    parser.add_argument("--write", action="store_true", help="write the fitted coefficients to the source")
    arguments = parser.parse_args()
    if len(arguments.models) < 2:
        parser.error("give two models or more, since half of them test the fit")
    literals = trace_literals()
    runs = [measured(path, arguments.seconds) for path in arguments.models]
    A, held_out = (shares([window for run in runs[k::2] for window in run], len(literals)) for k in (0, 1))
    speed = float(np.median(A.sum(axis=1)))
    factors, source = fitted(A / speed), SOURCE.read_text("utf-8").split("\n")
    print(f"This machine does {speed:.2f} of work in a second.\nline  coefficient  factor  share of the time")
    for node, factor, share in zip(literals, factors, A.sum(axis=0) / A.sum()):
        print(
            f"{node.lineno:4}  {node.value:11.2g}  {factor:6.2f}  {share:6.1%}  {source[node.lineno - 1].strip()[:70]}"
        )
    before, after = (np.median(np.abs(held_out @ f / speed - 1)) for f in (np.ones(len(factors)), factors))
    print(f"Median error of a window on the other models: {before:.0%} now, {after:.0%} with the factors.")
    if arguments.write:
        SOURCE.write_text(rewritten(literals, factors), "utf-8")


if __name__ == "__main__":
    main()
