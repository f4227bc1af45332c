"""Step 5: solve the MIO of the trees through python-mip, and search it if it is too hard for that."""

from functools import partial

from octagon_cli.mio.backend import Answer, Limits
from octagon_cli.paper.constraints import Box, Constraint
from octagon_cli.paper.context import PaperContext
from octagon_cli.paper.leaf_search import LeafSearch
from octagon_cli.paper.mio import tree_mio
from octagon_cli.result import TreeReport

SOLVER_SHARE = 0.1  # the share of the time that is left which the MIO solver gets, before the leaf search


def solve(
    context: PaperContext, box: Box, constraints: list[Constraint], trees: tuple[TreeReport, ...]
) -> list[Answer]:
    """Return the answers to descend from, the best first. There are none if the model is proven infeasible.

    An infeasible MIO proves nothing, since the trees only approximate. It is solved again with penalised slack.
    """
    standard, budget, events = context.standard, context.budget, context.events
    events.announce("Solving the MIO")
    build = partial(tree_mio, standard, context.settings.formulation, learned=list(zip(constraints, trees)))
    for soft in (False, True):
        mio = build(*box, soft=soft)
        context.kept.write(mio)
        seconds = SOLVER_SHARE * budget.left + min(5.0, 0.4 * budget.left)
        answer = context.backend.solve(mio, Limits(seconds, gap=1e-6, thorough=True))
        if answer.x is not None or answer.outcome == "limit" or soft:
            break
        if answer.outcome == "infeasible" and not context.incumbents.incumbent and context.proves_infeasible():
            return []
        events.note("The trees left no point, so they were allowed to be broken at a cost.")
    if answer.outcome != "limit":
        return [answer]
    events.announce("Searching the MIO by neighbourhoods")
    search = LeafSearch(standard, *box, context.backend, budget, context.rng)
    return search.run(partial(build, soft=True), [constraint.variables for constraint in constraints], answer)
