"""Get a model's simulations and tables ready for the search."""

import numpy as np

from octagon_cli.functions.ledger import Ledger
from octagon_cli.functions.simulation import Simulation
from octagon_cli.search.run import Run


def prepare_functions(run: Run, ledger: Ledger) -> None:
    """Train the tables, put the simulations under the ledger, and tell each what its inputs can be."""
    if not run.problem.calls:
        return
    from octagon_cli.functions.table import Table

    standard, graph = run.standard, run.problem.graph
    tape, box = standard.propagator.tape, standard.propagator.enclose(standard.lower, standard.upper)
    simulations = [function for function in run.problem.functions if isinstance(function, Simulation)]
    ledger.attach(simulations)
    integers = {graph.variable(k) for k in np.flatnonzero(standard.problem.integer).tolist()}
    for function in run.problem.functions:
        calls = [
            graph.args[node] for node in run.problem.calls if graph.data[node][0] is function and node in tape.slot
        ]
        if isinstance(function, Simulation) and calls:
            slots = np.array([tape.slots(args) for args in calls])
            function.lower, function.upper = box.low[slots].min(axis=0), box.high[slots].max(axis=0)
            function.held = np.all([[a in integers or graph.op[a] == "const" for a in args] for args in calls], axis=0)
        elif isinstance(function, Table):
            run.announce(f"Learning {function.name} from its table")
            with run.stage("train"):
                function.fit(run.settings.seed)
