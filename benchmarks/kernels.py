"""The time of one propagation and of one node: kernels.py MODEL... Prints Markdown.

Propagation is timed after a branching, which halves one variable's interval, and for the whole model from its bounds.
The nodes are the first two seconds' below the root, with the cutoff of a short solve.
"""

import math
import os
import sys
import time
from timeit import timeit

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from octagon_cli import read, solve
from octagon_cli.presolve.standard import standard_form
from octagon_cli.prove.root import Root
from octagon_cli.prove.tree_search import TreeSearch
from octagon_cli.state.budget import Budget


def measure(path: str) -> str:
    problem = read(path)
    best, standard, budget = solve(problem, time_limit=3, goal="point").objective, standard_form(problem)[0], Budget()
    whole = timeit(lambda: standard.tighten(standard.lower, standard.upper), number=100) / 100
    root = Root(standard, budget, None)
    box, sweeps = root.model.box, root.model.sweeps
    slots = [slot for slot in root.model.variables if 0 < box[1, slot] - box[0, slot] < math.inf]
    halves = [(slot, box[0, slot], box[:, slot].mean()) for slot in slots]
    branching = timeit(lambda: [sweeps.impose(box.copy(), *half) for half in halves], number=3) / (3 * len(halves))
    cutoff = math.inf if best is None else problem.sense * best - 1e-5 * max(1, abs(best))
    search = TreeSearch(standard.problem, root, budget, lambda: cutoff, lambda *_: None)
    search.run(math.inf, lambda: search.nodes > 0)
    began = time.perf_counter()
    search.run(math.inf, lambda: time.perf_counter() > began + 2)
    spent, nodes = time.perf_counter() - began, search.nodes - 1
    node = f"{spent / nodes * 1e3:.2f} ms" if nodes > 0 else "closed at the root"
    times = f"{branching * 1e3:.3f} ms | {whole * 1e3:.2f} ms | {node}"
    return f"| `{problem.name}` | {len(problem.names)} | {times} |"


if __name__ == "__main__":
    print("| Model | Variables | Propagation after a branching | From the bounds | One node |\n" + "|---" * 5 + "|")
    with np.errstate(all="ignore"):
        for model in sys.argv[1:]:
            print(measure(model), flush=True)
