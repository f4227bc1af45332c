"""Measure the engine alone: engine.py REFERENCE MODEL... [--work 3] [--threads 1] [--each]

No finder runs, and the cutoff lies just below the best known value, so that only the proof is measured. `--each` also
switches off one part at a time. Searches are limited and compared by work, which repeats from run to run.
"""

import argparse
import math
import os
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from octagon_cli import read
from octagon_cli.engine.cuts.table import SEPARATORS
from octagon_cli.engine.lp.bounds import tighten_by_lp
from octagon_cli.engine.root import Root
from octagon_cli.engine.search import TreeSearch
from octagon_cli.formats.reference import read_reference
from octagon_cli.presolve.reductions.table import REDUCTIONS
from octagon_cli.presolve.scaling import scaled
from octagon_cli.presolve.standard import standard_form
from octagon_cli.state.budget import Budget

PARTS = [*SEPARATORS, "odd cycles", "RLT cuts", "coefficient tightening", "probing", "conflicts", "reduced costs"]
PARTS += ["restarts", "OBBT"]
SWITCHES = {part: (part,) for part in PARTS} | {"reductions": tuple(REDUCTIONS), "all cuts": tuple(SEPARATORS)}
SHIFT = 0.1  # of the geometric means


class Run(NamedTuple):
    proven: bool
    work: float
    seconds: float
    nodes: int
    node_seconds: float  # for each node below the first root


def run(allowed: float, threads: int, without: tuple[str, ...], path: Path, best: float) -> Run:
    with np.errstate(all="ignore"):
        problem, budget = read(path), Budget()
        standard = scaled(standard_form(problem, set(REDUCTIONS) - set(without))[0])[0]
        root = Root(tighten_by_lp(standard, budget, standard.unbounded, 0.3), budget, None, without)
        value = problem.sense * best / standard.objective_unit
        cutoff, before, began = value - 1e-5 * max(1, abs(value)), budget.work, time.perf_counter()
        search = TreeSearch(root, budget, lambda: cutoff, lambda *_: None)
        search.threads = threads
        search.run(allowed, lambda: search.nodes > 0)
        branched = time.perf_counter()
        search.run(before + allowed - budget.work)
    now = time.perf_counter()
    each = (now - branched) / max(1, search.nodes - 1)
    return Run(search.bound >= cutoff, budget.work - before, now - began, search.nodes, each)


def mean(values: list[float]) -> float:
    return math.exp(np.mean(np.log(np.add(values, SHIFT)))) - SHIFT


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("reference", type=Path)
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_argument("--work", type=float, default=3.0)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--each", action="store_true")
    options = parser.parse_args()
    known = read_reference(options.reference)
    bests = [known[path.stem] for path in options.models]
    print("| Without | Proven | Work | Seconds | Nodes | Median node, from 100 nodes on |")
    with ProcessPoolExecutor(max(1, 2 // options.threads)) as pool:
        for name, without in ({"nothing": ()} | (SWITCHES if options.each else {})).items():
            runs = list(pool.map(partial(run, options.work, options.threads, without), options.models, bests))
            means = " | ".join(f"{mean([r[k] for r in runs]):.3g}" for k in (1, 2, 3))
            node = np.median([r.node_seconds for r in runs if r.nodes >= 100])
            print(f"| {name} | {sum(r.proven for r in runs)} | {means} | {1e3 * node:.2f} ms |", flush=True)
