"""Choose the statement of a model that the finders lift."""

from octagon_cli.mio.relaxation import open_terms
from octagon_cli.presolve.lifting import Lifted, lift
from octagon_cli.presolve.standard import Standard
from octagon_cli.relax.simplification import simplified

FEWER = 0.5  # share of the trees that the simplified model may need, to be preferred


def _tree_terms(lifted: Lifted) -> int:
    return sum(not term.has_mio for term in open_terms(lifted, *lifted.box))


def lift_for_trees(standard: Standard) -> tuple[Lifted, int]:
    """Lift the model, and return it with the number of terms that need trees.

    A model with integers is lifted in its simplified form if that needs at most half as many trees, as it does when
    much of it turns out to be convex.
    """
    lifted = lift(standard)
    count = _tree_terms(lifted)
    if count and standard.integer.any() and not standard.functions:
        other = lift(standard.restated(simplified(standard, standard.problem.objective)))
        if (fewer := _tree_terms(other)) <= FEWER * count:
            return other, fewer
    return lifted, count
