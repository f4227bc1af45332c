"""Compare octagon with NOMAD and differential evolution on models whose nonlinear parts are hidden. Prints Markdown.

An evaluation is one new point of the hidden function. The peers' searches do not depend on the budget, so one run
gives their results at every budget; octagon plans by its budget, and runs once for each. Needs the `peers` extra.
"""

import argparse
import csv
import multiprocessing
import os
import sys
import time
from multiprocessing.connection import wait
from pathlib import Path
from typing import NamedTuple

import numpy as np
from black_box_peers import PEERS, Trial, boxed
from hiding import hide

import octagon_cli
from octagon_cli.formats.reading import read_model
from octagon_cli.model.check import check

MAX_VARIABLES = 15
SMALLEST_SCALE = 0.01  # 1% of a best known value nearer to 0 is taken as 1% of this


class Outcome(NamedTuple):
    model: str
    solver: str
    budget: int
    objective: float | None  # of a point that the original model finds feasible
    hit: bool
    evaluations: int
    capped: bool  # the wall cap ended the run before its budget did


def run(model, solver, budgets, options):
    original = read_model(options.folder / f"{model['name']}.nl")
    hidden, restore = hide(original)
    problem, best = boxed(hidden), float(model["best"])

    def outcome(budget, x, evaluations, capped):
        point = None if x is None else check(original, restore(x))
        if point is None or point.violation > options.tolerance or evaluations > budget:
            return Outcome(model["name"], solver, budget, None, False, evaluations, capped)
        hit = original.sense * (point.objective - best) <= 0.01 * max(abs(best), SMALLEST_SCALE)
        return Outcome(model["name"], solver, budget, point.objective, hit, evaluations, capped)

    if solver == "octagon":
        limits = {"time_limit": options.seconds, "feasibility_tolerance": options.tolerance, "seed": options.seed}
        result = octagon_cli.solve(problem, max_evaluations=budgets[0], **limits)
        x = np.array([result.variables[name] for name in problem.names]) if result.variables else None
        evaluations = sum(function["evaluations"] for function in result.functions)
        return [outcome(budgets[0], x, evaluations, result.stop_reason == "time_limit")]
    trial = Trial(problem, max(budgets), options.seconds, options.tolerance, options.seed)
    PEERS[solver](trial)
    spent = trial.simulation.points
    found = {budget: [None, *(x for count, x in trial.records if count <= budget)][-1] for budget in budgets}
    return [outcome(budget, x, min(spent, budget), spent < budget) for budget, x in found.items()]


def send(pipe, *task):
    os.dup2(2, 1)  # NOMAD prints from C++
    pipe.send(run(*task))


def run_all(tasks, options):
    """Each run has a process of its own, so that a solver's crash is a miss and nothing more."""
    context, running = multiprocessing.get_context("fork"), {}
    while tasks or running:
        while tasks and len(running) < options.jobs:
            (ours, theirs), task = context.Pipe(), tasks.pop(0)
            process = context.Process(target=send, args=(theirs, *task, options))
            process.start()
            theirs.close()
            running[ours] = process, task
        for pipe in wait(list(running)):
            process, (model, solver, budgets) = running.pop(pipe)
            try:
                yield from pipe.recv()
            except EOFError:
                print(f"{solver} crashed on {model['name']}", file=sys.stderr)
                yield from (Outcome(model["name"], solver, budget, None, False, 0, False) for budget in budgets)
            process.join()


def chosen_models(options):
    """With --models N, N that are evenly spaced in the reference's order."""
    with open(options.reference, newline="") as file:
        models = [row for row in csv.DictReader(file) if int(row["variables"]) <= MAX_VARIABLES]
    if options.only:
        return [model for model in models if model["name"] in options.only]
    count = min(options.models or len(models), len(models))
    return [models[k * len(models) // count] for k in range(count)]


def print_tables(outcomes, models, options):
    columns = [(solver, budget) for budget in options.budgets for solver in options.solvers]
    print(f"{len(models)} models; at most {options.seconds:g} s a run; feasibility tolerance {options.tolerance:g}.\n")
    print(
        "| Solver | Budget | Within 1% | Feasible | Median evaluations | Ended by the wall cap |\n" + "|---" * 6 + "|"
    )
    for column in columns:
        runs = [outcome for outcome in outcomes if (outcome.solver, outcome.budget) == column]
        hits, feasible = sum(o.hit for o in runs), sum(o.objective is not None for o in runs)
        median, capped = np.median([o.evaluations for o in runs]), sum(o.capped for o in runs)
        print(f"| {column[0]} | {column[1]:,} | {hits} | {feasible} | {median:,.0f} | {capped} |")
    print("\nBold is within 1%; † marks a run that the wall cap ended.\n")
    print("| Model | Best known |" + "".join(f" {solver}, {budget:,} |" for solver, budget in columns))
    print("|---" * (2 + len(columns)) + "|")
    cells = {outcome[:3]: cell(outcome) for outcome in outcomes}
    for model in models:
        row = " | ".join(cells[model["name"], *column] for column in columns)
        print(f"| {model['name']} | {float(model['best']):.6g} | {row} |")


def cell(outcome):
    text = "none" if outcome.objective is None else f"{outcome.objective:.6g}"
    return (f"**{text}**" if outcome.hit else text) + "†" * outcome.capped


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds NAME.nl for each model")
    parser.add_argument("reference", help="a CSV with the columns name, best and variables")
    parser.add_argument("--models", type=int, help="take this many, evenly spaced")
    parser.add_argument("--only", nargs="+", metavar="NAME")
    parser.add_argument("--solvers", nargs="+", choices=["octagon", *PEERS], default=["octagon", "nomad", "de"])
    parser.add_argument("--budgets", nargs="+", type=int, default=[1000, 10000])
    parser.add_argument("--seconds", type=float, default=60, help="wall cap of each run")
    parser.add_argument("--tolerance", type=float, default=1e-4, help="of feasibility, the same for all")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    models, outcomes, began = chosen_models(options), [], time.monotonic()
    tasks = [
        (model, solver, budgets)
        for model in models
        for solver in options.solvers
        for budgets in ([[budget] for budget in options.budgets] if solver == "octagon" else [options.budgets])
    ]
    for outcome in run_all(tasks, options):
        print(f"{time.monotonic() - began:6.1f} s", *outcome, file=sys.stderr)
        outcomes.append(outcome)
    print_tables(outcomes, models, options)


if __name__ == "__main__":
    main()
