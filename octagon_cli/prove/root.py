"""Build the relaxation of the whole model, which the provers start from."""

from octagon_cli.model.rows import Rows
from octagon_cli.presolve.standard import Standard
from octagon_cli.prove.bounding import Bounding
from octagon_cli.prove.node import Node, root_node
from octagon_cli.relax.factorable import factorable_form
from octagon_cli.relax.separation import Separator
from octagon_cli.state import work
from octagon_cli.state.budget import Budget
from octagon_cli.state.witness import Witness


class Root:
    """The root holds the factorable form, its LP and its first node.

    Branch and bound tightens `node`, which then holds for every point below the cutoff.
    """

    def __init__(self, standard: Standard, budget: Budget, witness: Witness | None) -> None:
        self.standard, self.model = standard, factorable_form(standard)
        budget.spend(work.reformulation(self.model.tape.size))
        self.node: Node | None = root_node(self.model, witness)  # None once it is found empty
        self.separator = Separator(self.model)
        self.bounding = Bounding(self.model, self.separator, budget)

    @property
    def consistent(self) -> bool:
        """This tells whether neither intervals nor the LP find the root empty.

        If they do, the model may still be feasible within the tolerance.
        """
        return self.node is not None and self.bounding.is_consistent(self.node)

    @property
    def cuts(self) -> Rows | None:
        """These are the cuts of the root's LP, or None until that is solved."""
        return self.node.start.cuts if self.node and self.node.start else None
