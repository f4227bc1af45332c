"""Step 6: check the MIO's answer on the original model, and repair it by projected gradient descent."""

from functools import partial

from octagon_cli.mio.backend import Answer
from octagon_cli.paper.context import PaperContext
from octagon_cli.result import TreeReport


def descend(context: PaperContext, answers: list[Answer], trees: tuple[TreeReport, ...]) -> None:
    """Descend from each answer in turn, until one leads to a feasible point. Every iterate may become the best."""
    from octagon_cli.repair.descent import Descent

    standard, budget, events = context.standard, context.budget, context.events
    if answers[0].x is None:
        events.note("The trees gave no point; the descent began at the start.")
    events.announce("Repairing by projected gradient descent")
    for answer in answers:
        x, source = (standard.start, "start") if answer.x is None else (answer.x[: len(standard.lower)], "tree MIO")
        with budget.stage("repair"):
            offer = partial(context.incumbents.offer, source=source, mio=answer.objective)
            point = Descent(standard, context.settings, context.backend, budget).run(x, offer, budget.left / 4)
        events.log("paper", point, answer.objective, len(trees), sum(tree.leaves for tree in trees))
        if point.feasible:
            break
