"""Compute the standard forms that a search works on."""

from collections.abc import Collection

import numpy as np

from octagon_cli import tuning
from octagon_cli.engine.lp.bounds import tighten_by_lp
from octagon_cli.errors import InputError
from octagon_cli.formats.points import read_point
from octagon_cli.model.problem import Problem
from octagon_cli.presolve.reductions.table import PRIMAL, REDUCTIONS
from octagon_cli.presolve.scaling import Units, scaled
from octagon_cli.presolve.standard import Standard, standard_form
from octagon_cli.presolve.widening import widened
from octagon_cli.search.context import SearchContext
from octagon_cli.settings import Settings
from octagon_cli.state import work
from octagon_cli.state.witness import Witness, WitnessLost, made_exact


def _reductions(settings: Settings) -> Collection[str]:
    """Return the reductions that the settings allow.

    The paper's pass makes none, a MIO that is written keeps the user's variables, and a search for several solutions
    keeps every point.
    """
    if settings.method == "paper" or settings.write_lp:
        return ()
    return PRIMAL if settings.solutions > 1 else REDUCTIONS


class Presolved:
    """This class holds the model's `standard` form, and `consistent` tells whether intervals left it any point.

    The provers work on `for_provers`. That is the same form, unless a witness is given: then it is the form of the
    model with its sides moved so that the witness satisfies it exactly.
    """

    def __init__(self, search: SearchContext) -> None:
        self._search = search
        self._units: Units | None = None  # later forms are scaled to the units of the first
        self.standard, self.consistent = self._presolve(search.problem, _reductions(search.settings))
        self.for_provers, self.witness = self._with_witness()

    def _presolve(self, problem: Problem, reductions: Collection[str] = ()) -> tuple[Standard, bool]:
        """Return the standard form, tightened by LP (OBBT), and whether interval propagation (FBBT) left any point.

        The form is scaled too, except in the paper's pass and for models with simulations or tables.
        """
        budget = self._search.budget
        with budget.stage("presolve"):
            standard, consistent = standard_form(problem, reductions)
            budget.spend(work.reducing(problem.tape.size) if reductions else 0.0)
            if self._search.settings.method == "paper":
                return tighten_by_lp(standard, budget, standard.nonlinear, tuning.PAPER_LP_WORK), consistent
            if not problem.calls:
                standard, self._units = scaled(standard, self._units)
                self._search.events.objective_unit = standard.objective_unit
            return tighten_by_lp(standard, budget, standard.unbounded, tuning.LP_WORK), consistent

    def _with_witness(self) -> tuple[Standard, Witness | None]:
        """Return the form that the provers work on, and the witness if one is to be checked."""
        problem, path = self._search.problem, self._search.settings.witness
        if path is None or problem.calls:
            return self.standard, None
        values = read_point(path, problem)
        if missing := [name for name in problem.names if name not in values]:
            raise InputError(f"{path}: the witness has no value for {missing[0]}; give a whole point")
        exact, x = made_exact(problem, np.array([values[name] for name in problem.names], float), str(path))
        standard, consistent = self._presolve(exact, _reductions(self._search.settings))
        if not consistent:
            raise WitnessLost("presolve", "the model was found infeasible")
        return standard, Witness(exact, standard, x)

    def widened(self) -> Standard:
        """Return the standard form of the model with its rows and bounds loosened by a tenth of the tolerance."""
        return self._presolve(widened(self._search.problem, self._search.settings.feasibility_tolerance / 10))[0]
