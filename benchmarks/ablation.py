"""What each way to a point is worth: ablation.py FOLDER_OF_MODELS BEST_KNOWN... [--seconds 5] [--variants ...]

Each model of the folder that has a best known value is solved in each variant, two at a time. A variant that leaves out
one finder counts only hits, so its runs end at the hit.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import patch

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["OCTAGON_START_METHOD"] = "fork"  # so that the searchers see what is patched

import casadi  # noqa: F401  # loaded once, and not in each run
import numpy as np

from octagon_cli import Result, read, solve, tuning
from octagon_cli.batch.scoring import TOLERANCE, shortfall
from octagon_cli.find import neighbourhoods
from octagon_cli.find.deep_trees import DeepTrees
from octagon_cli.find.tree_mio import WholeBox
from octagon_cli.formats.reference import read_reference
from octagon_cli.model.problem import Problem
from octagon_cli.prove.branch_and_bound import BranchAndBound
from octagon_cli.search import finders
from octagon_cli.state.budget import OutOfTime
from octagon_cli.state.incumbents import Incumbents

WHOLE = {
    "default": [],
    "no trees": [
        (tuning, "MOST_TREES", 0),
        (tuning, "PROVEN_SPLITS", 0),
        (tuning, "DEEP_WEIGHT", 0),
        (WholeBox, "_tree_round", lambda finder, _: setattr(finder, "ready", False)),
    ],
    "only trees": [
        (finders, "FINDERS", (DeepTrees, WholeBox, neighbourhoods.Neighbourhoods)),
        (neighbourhoods, "MODELS", [model for model in neighbourhoods.MODELS if model.band]),
        (BranchAndBound, "_visit", lambda *_: None),
    ],
}
VARIANTS = WHOLE | {
    f"no {finder.__name__}": [(finders, "FINDERS", [other for other in finders.FINDERS if other is not finder])]
    for finder in finders.FINDERS
}


def solved(variant: str, seconds: float, problem: Problem) -> Result:
    for change in VARIANTS[variant]:
        patch.object(*change).start()
    result = solve(problem, time_limit=seconds, threads=1)
    patch.stopall()
    return result


def run(variant: str, seconds: float, path: Path, best: float) -> tuple[bool, bool, bool]:
    """Whether it is a hit, feasible and proven."""
    problem = read(path)

    def reaches(objective: float) -> bool:
        return shortfall(objective, best, "max" if problem.maximize else "min") <= TOLERANCE

    def end_at_hit(incumbents: Incumbents, *_: object) -> None:
        if reaches(problem.sense * incumbents.value):
            raise OutOfTime

    with patch.object(Incumbents, "share", Incumbents.share if variant in WHOLE else end_at_hit):
        result = solved(variant, seconds, problem)
    feasible = result.objective is not None
    return feasible and reaches(result.objective), feasible, result.status == "optimal"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path)
    parser.add_argument("references", nargs="+")
    parser.add_argument("--seconds", type=float, default=5.0)
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=list(VARIANTS))
    arguments = parser.parse_args()
    with ProcessPoolExecutor(2, get_context("fork")) as pool:
        for reference in arguments.references:
            known, first = read_reference(reference), None
            paths = [path for path in sorted(arguments.models.glob("*.gms")) if path.stem in known]
            for variant in arguments.variants:
                task = partial(run, variant, arguments.seconds)
                table = np.array(list(pool.map(task, paths, [known[path.stem] for path in paths])))
                first, (hits, feasible, proven) = table[:, 0] if first is None else first, table.sum(axis=0)
                lost = [path.stem for path, gone in zip(paths, first & ~table[:, 0]) if gone]
                proofs = f", {proven} proven" * (variant in WHOLE)
                print(
                    f"{Path(reference).stem}, {variant}: {hits} hits, {feasible} feasible{proofs}; lost",
                    *lost,
                    flush=True,
                )


if __name__ == "__main__":
    main()
