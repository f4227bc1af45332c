"""Time and memory of the stages before the MIO is solved, on a sparse family of growing size. Prints Markdown.

Row k is x_k·x_{k+1} + c_k·sin(x_k − x_{k+7}) + exp(d_k·x_k) ≥ 2, so one term in three needs a tree of its own.
"""

import multiprocessing
import resource
import tempfile
import time
from pathlib import Path

import numpy as np

from octagon_cli import Settings, read, tuning
from octagon_cli.approximate.approximation import Approximator
from octagon_cli.approximate.learning import Learner
from octagon_cli.blackbox.evaluator import Evaluator
from octagon_cli.formats.lp.writer import lp_text
from octagon_cli.mio.relaxation import open_terms
from octagon_cli.mio.tangents import Tangents
from octagon_cli.presolve.lifting import lift
from octagon_cli.presolve.standard import standard_form
from octagon_cli.state.budget import Budget

SIZES = (100, 1_000, 10_000)


def family(n: int) -> str:
    c, d = np.random.default_rng(0).uniform(0.2, 1, (2, n))
    rows = [
        f"e{k}.. x{k}*x{(k + 1) % n} + {c[k]}*sin(x{k} - x{(k + 7) % n}) + exp({d[k]}*x{k}) =G= 2;" for k in range(n)
    ]
    names = ",\n ".join(f"x{k}" for k in range(n))
    equations = ",\n ".join(f"e{k}" for k in range(n))
    cost = "\n + ".join(f"x{k}" for k in range(n))
    bounds = [f"x{k}.lo = 0; x{k}.up = 3;" for k in range(n)]
    ending = ["Model m / all /;", "Solve m using NLP minimizing z;"]
    return "\n".join(
        [f"Variables z, {names};", f"Equations cost, {equations};", f"cost.. z =E= {cost};", *rows, *bounds, *ending]
    )


def measure(n: int) -> None:
    tuning.MOST_TERMS = 10 * n  # the search would hold only a part of so large a model
    cells = []

    def done(since: float) -> float:
        cells.append(f"{time.process_time() - since:.2f} s")
        return time.process_time()

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "family.gms")
        path.write_text(family(n))
        before, clock = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
        problem = read(path)
        clock = done(clock)
        standard = standard_form(problem)[0]
        lifted = lift(standard)
        box = lifted.box
        clock = done(clock)
        settings, budget, rng = Settings(), Budget(), np.random.default_rng(0)
        parts = Tangents(lifted.terms, *box, 8), Learner(settings, budget, rng), Evaluator(settings), budget, rng
        approximator = Approximator(lifted, *parts, settings.formulation)
        trees = approximator.approximate(box, open_terms(lifted, *box), lifted.at(standard.start), leaves=3 * n)
        clock = done(clock)
        path.with_suffix(".lp").write_text(lp_text(trees.mio()))
        done(clock)
    grown = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024
    print(f"| {n:,} | {len(trees.trees):,} | {' | '.join(cells)} | {grown:.0f} MB |", flush=True)


if __name__ == "__main__":
    print(
        "| Rows | Trees | Reading | Presolve | Training | Writing the MIO | Memory added |\n" + "|---" * 7 + "|",
        flush=True,
    )
    for size in SIZES:
        process = multiprocessing.get_context("fork").Process(target=measure, args=(size,))
        process.start()
        process.join()
