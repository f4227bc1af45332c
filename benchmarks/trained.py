"""Time octagon and its peers to a proof on trained models: trained.py [--seconds 20] [--seed 0] [--only WORD...]

Each run has a process of its own, two at a time. It first solves a tiny problem, so that no import or start is timed.
Stating the problem is timed. A cell is the seconds to a proof, or else the gap to the best point that any solver found.
"""

import argparse
import math
import os
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import get_context
from multiprocessing.connection import Connection

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

from trained_problems import Case, cases, data, design, network
from trained_solvers import SOLVERS, Reached

Run = tuple[Reached | None, float]


def timed(solver: str, case: Case, seconds: float, pipe: Connection) -> None:
    warnings.simplefilter("ignore")
    os.chdir(tempfile.gettempdir())
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    tiny = network("relu", 3).fit(*data(4, 0, 30))
    for statement in (design, Case("", tiny).statement):
        SOLVERS[solver](Case("", tiny, statement), 5)
    pipe.send(None)
    began = time.perf_counter()
    pipe.send((SOLVERS[solver](case, seconds), time.perf_counter() - began))


def run(solver: str, case: Case, seconds: float) -> Run:
    """A solver that takes twice its time, or crashes, has reached nothing."""
    ours, theirs = get_context("spawn").Pipe()
    (process := get_context("spawn").Process(target=timed, args=(solver, case, seconds, theirs))).start()
    theirs.close()
    try:
        if ours.recv() is None and ours.poll(2 * seconds):
            return ours.recv()
    except EOFError:
        pass
    finally:
        process.kill()
    return Reached(None, -math.inf, False), seconds


def value(case: Case, reached: Reached | None) -> float:
    """The objective by the model's own prediction, or ∞ if a row is broken by more than 1e-4."""
    if reached is None or reached.x is None:
        return math.inf
    objective, rows = case.statement(reached.x, case.output(reached.x), abs)
    return float(objective) if max(rows, default=0) <= 1e-4 else math.inf


def cell(reached: Reached | None, seconds: float, own: float, best: float) -> str:
    """A star marks a point that the model itself shows to be worse than the best, and "!" a bound above that."""
    if reached is None:
        return "-"
    marks = "*" * (own > best + 1e-4 * max(1, abs(best))) + "!" * bool(reached.bound > best + 1e-5 * max(1, abs(best)))
    gap = f"gap {best - reached.bound:.2g}" if reached.bound > -1e19 else "no bound"
    return (f"{seconds:.3g} s" if reached.proven else gap) + marks


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="*", default=[""])
    parser.add_argument("--solvers", nargs="*", default=list(SOLVERS), choices=SOLVERS)
    options = parser.parse_args()
    chosen = list(cases(options.seed, lambda name: any(word in name for word in options.only)))
    print(f"| Model, inputs | {' | '.join(options.solvers)} |")
    with ThreadPoolExecutor(2) as pool:
        runs = [[pool.submit(run, solver, case, options.seconds) for solver in options.solvers] for case in chosen]
        for case, futures in zip(chosen, runs):
            results = [future.result() for future in futures]
            values = [value(case, reached) for reached, _ in results]
            cells = [cell(*result, own, min(values)) for result, own in zip(results, values)]
            print(f"| {case.name} | {' | '.join(cells)} |", flush=True)
