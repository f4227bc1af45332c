"""Run the provers against known points: witness.py FOLDER_OF_MODELS FOLDER_OF_POINTS... [--seconds 1]

A point is NAME.json with the key "variables", or NAME.sol. No finder runs, and the cutoff is worse than the point, so
that no incumbent hides a step that cuts off too much. Branch and bound follows the witness down the tree first, and
then the tree MIO gets a few rounds. The exit code is 1 if a witness was lost.
"""

import argparse
import json
import math
import os
from collections import Counter
from multiprocessing import get_context
from pathlib import Path
from types import SimpleNamespace

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from octagon_cli import InputError, Settings, read
from octagon_cli.engine.search import TreeSearch
from octagon_cli.formats.points import read_point
from octagon_cli.model.problem import Problem
from octagon_cli.presolve.reductions.table import REDUCTIONS
from octagon_cli.presolve.standard import standard_form
from octagon_cli.prove.interface import ProverContext
from octagon_cli.prove.tree_mio import TreeMio
from octagon_cli.state.bound import Bound
from octagon_cli.state.budget import Budget
from octagon_cli.state.events import Events
from octagon_cli.state.point import Point
from octagon_cli.state.witness import Witness, WitnessLost, made_exact

WORSE = 1e-3  # the cutoff, over the point's value


def point(path: Path, problem: Problem) -> np.ndarray:
    """Another solver may leave out the variables that no row uses."""
    values = json.loads(path.read_text())["variables"] if path.suffix == ".json" else read_point(path, problem)
    if not values:
        raise InputError("no point")
    values = {name.lower(): value for name, value in values.items()}
    unused = np.clip(0.0, problem.lower, problem.upper)
    return np.array([values.get(name.lower(), other) for name, other in zip(problem.names, unused)], float)


def watch(problem: Problem, x: np.ndarray, seconds: float) -> None:
    standard, consistent = standard_form(problem, REDUCTIONS)
    if not consistent:
        raise WitnessLost("presolve", "the model was found infeasible")
    witness, budget = Witness(problem, standard, x), Budget(2 * seconds)
    cutoff, events = witness.value + WORSE * max(1.0, abs(witness.value)), Events(lambda _: None, budget, 1)
    incumbents = SimpleNamespace(cutoff=cutoff, value=cutoff, incumbent=None)
    unrepaired = Point(x, math.inf, math.inf, False, math.inf)
    context = ProverContext(
        standard=standard,
        settings=Settings(),
        budget=budget,
        events=events,
        incumbents=incumbents,
        bound=Bound(events, witness),
        repair=lambda *_: unrepaired,
        witness=witness,
        branches=True,
        solves_mios=True,
    )
    search = TreeSearch(context.root, budget, lambda: cutoff, lambda *_: None)
    search.run(math.inf, lambda: budget.elapsed > seconds)
    witness.check_bound("branch and bound", search.bound)
    prover = TreeMio(context)
    while prover.ready and budget.left > 0:
        prover.step()


def outcome(task: tuple[Path, Path, float]) -> str:
    model, path, seconds = task
    problem = read(model)
    try:
        with np.errstate(all="ignore"):
            watch(*made_exact(problem, point(path, problem), str(path)), seconds)
    except InputError:
        return "no usable point"
    except WitnessLost as lost:
        print(path, lost, flush=True)
        return "lost"
    return "kept"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path)
    parser.add_argument("points", type=Path, nargs="+")
    parser.add_argument("--seconds", type=float, default=1.0, help="for each prover")
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    paths = [
        path for folder in arguments.points for path in sorted(folder.iterdir()) if path.suffix in (".json", ".sol")
    ]
    tasks = [(arguments.models / f"{path.stem}.gms", path, arguments.seconds) for path in paths]
    with get_context("fork").Pool(arguments.jobs) as pool:
        counts = Counter(pool.imap_unordered(outcome, tasks))
    print(dict(counts))
    return int("lost" in counts)


if __name__ == "__main__":
    raise SystemExit(main())
