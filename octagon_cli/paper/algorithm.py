"""Run the algorithm of Bertsimas and Öztürk's *Global Optimization via Optimal Decision Trees*: `--method paper`."""

from octagon_cli.paper.constraints import sampling_box, state_constraints
from octagon_cli.paper.context import PaperContext
from octagon_cli.paper.descend import descend
from octagon_cli.paper.sample import sample
from octagon_cli.paper.solve import solve
from octagon_cli.paper.train import train
from octagon_cli.result import StopReason


def single_pass(context: PaperContext) -> StopReason:
    """Learn each nonlinear constraint with a tree, solve the MIO that the trees state, and repair its answer."""
    standard = context.standard
    with context.budget.stage("presolve"):
        box = sampling_box(standard)
        context.events.tell(provisional=standard.unbounded_names)
        constraints = state_constraints(standard, context.settings.separable, *box)
    samples = sample(context, constraints)
    trees = train(context, constraints, samples)
    answers = solve(context, box, constraints, trees)
    if not answers:
        return StopReason.PROVEN
    descend(context, answers, trees)
    return StopReason.COMPLETED
