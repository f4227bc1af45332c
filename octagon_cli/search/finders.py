"""List the finders, and define the subsolver that gives them their turns."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from octagon_cli import tuning
from octagon_cli.approximate.approximation import Approximator
from octagon_cli.approximate.learning import Learner
from octagon_cli.approximate.lifts import lift_for_trees
from octagon_cli.blackbox.term_learner import SimulationLearner
from octagon_cli.find.deep_trees import DeepTrees
from octagon_cli.find.evolution import Evolution
from octagon_cli.find.hopping import BasinHopping
from octagon_cli.find.interface import Finder, FinderContext, NothingLeft, SharedState
from octagon_cli.find.local_search import LocalSearch
from octagon_cli.find.neighbourhoods import Neighbourhoods
from octagon_cli.find.rounds import Rounds
from octagon_cli.find.starts import ExtraStarts
from octagon_cli.find.tree_mio import WholeBox
from octagon_cli.mio.tangents import Tangents
from octagon_cli.presolve.standard import Standard
from octagon_cli.prove.box_model import suits_box_search
from octagon_cli.repair.interface import Repair
from octagon_cli.search.context import SearchContext
from octagon_cli.state import work
from octagon_cli.state.incumbents import Incumbents
from octagon_cli.state.scheduler import Scheduler, Share

FINDERS: Sequence[Callable[[FinderContext], Finder]] = (
    LocalSearch,
    ExtraStarts,
    BasinHopping,
    DeepTrees,
    WholeBox,
    Neighbourhoods,
    Evolution,
)


# The wait for a gain that makes a stall grows with what there is to search: so much work for each of these.
LEAST_WAIT, WAIT_PER_TREE, WAIT_PER_CHOICE, WAIT_FOR_FUNCTIONS, LONGEST_WAIT = 0.8, 0.07, 0.4, 3.0, 60.0
WAIT_FOR_FIRST_POINT = 10  # the wait is this many times as long while no feasible point is known
RECENT = 1.25  # the finders are gaining until their work has grown by this factor since the last gain


def finder_context(search: SearchContext, standard: Standard, incumbents: Incumbents, repair: Repair) -> FinderContext:
    """Lift the model into terms, and set up the trees, tangents and rounds that the finders share."""
    settings, budget, events, rng = search.settings, search.budget, search.events, search.rng
    with budget.stage("presolve"):
        lifted, terms = lift_for_trees(standard)
    events.tell(provisional=standard.unbounded_names if terms else ())
    events.announce(f"Terms: {len(lifted.terms)}, of which {terms} need trees")
    tangents = Tangents(lifted.terms, *lifted.box, most=8 if terms else 150)
    learner = Learner(settings, budget, rng, search.place.stream)
    simulation_learner = partial(SimulationLearner, learner, search.evaluator, budget, rng)
    return FinderContext(
        standard=standard,
        lifted=lifted,
        tree_terms=terms,
        settings=settings,
        rng=rng,
        budget=budget,
        events=events,
        incumbents=incumbents,
        approximator=Approximator(lifted, tangents, learner, simulation_learner, budget, rng, settings.formulation),
        rounds=Rounds(lifted, tangents, repair, search.backend, incumbents, budget, events, rng, dives=terms > 0),
        kept=search.kept,
    )


def _is_wanted(finder: Callable[[FinderContext], Finder], context: FinderContext) -> bool:
    """Tell whether a finder is made. Splitting few inputs, or branching on units, leaves the MIOs nothing to find."""
    standard, functions = context.standard, context.standard.functions
    unfolded = bool(functions) and all(function.unfolds for function in functions)
    if finder is Evolution or (finder is ExtraStarts and (standard.problem.rows or unfolded)) or context.kept.missing:
        return True
    trained = bool(functions) and all(function.has_kernel for function in functions)
    few = np.count_nonzero(standard.lower < standard.upper) <= tuning.MOST_BOX_VARIABLES
    return not (trained and (few or unfolded) and context.settings.goal != "point" and suits_box_search(standard))


class Finders:
    """This subsolver stands for all finders, and makes them at its first turn.

    A finder's price follows what it has gained lately.
    """

    delay = 0.0

    def __init__(self, search: SearchContext, standard: Standard, incumbents: Incumbents, repair: Repair) -> None:
        self._budget, self._incumbents = search.budget, incumbents
        self._make_context = partial(finder_context, search, standard, incumbents, repair)
        self._local_search = LocalSearch(
            SharedState(
                standard=standard, rng=search.rng, budget=search.budget, events=search.events, incumbents=incumbents
            )
        )
        # Where local search applies it finds far more than the others, and so works alone before the model is lifted.
        alone = self._local_search.weight and LocalSearch in FINDERS and not search.kept.missing
        self._lifts_at = tuning.LOCAL_SEARCH_ALONE * work.reformulation(standard.problem.tape.size) if alone else 0.0
        self.work, self._gained_at, self._idle, self._nothing_left = 0.0, 0.0, 0, False

    @cached_property
    def _context(self) -> FinderContext:
        return self._make_context()

    @cached_property
    def _shares(self) -> dict[Finder, Share]:
        wanted = [make for make in FINDERS if _is_wanted(make, self._context)]
        finders = [self._local_search if make is LocalSearch else make(self._context) for make in wanted]
        return {finder: Share(finder.weight) for finder in finders if finder.weight}

    @cached_property
    def _scheduler(self) -> Scheduler[Finder]:
        return Scheduler(self._shares)

    @property
    def _is_early(self) -> bool:
        """This is true until the model is lifted for the finders that need that."""
        return not self.work or (self.work < self._lifts_at and self._local_search.ready)

    @property
    def ready(self) -> bool:
        return self._is_early or (not self._nothing_left and any(finder.ready for finder in self._shares))

    @property
    def gaining(self) -> bool:
        """This is true if the best point has improved lately."""
        return self.ready and self.work < RECENT * self._gained_at

    @property
    def idle(self) -> bool:
        """This is true if there is a point, and the last gain lies far back."""
        return self.work > tuning.IDLE * self._gained_at + LEAST_WAIT and bool(self._incumbents.incumbent)

    @property
    def _patience(self) -> float:
        """This much work without a gain makes a stall, unless the last gain took longer."""
        context, choices = self._context, int(self._context.standard.choices.sum())
        wait = LEAST_WAIT + WAIT_PER_TREE * context.tree_terms + WAIT_PER_CHOICE * choices
        wait += WAIT_FOR_FUNCTIONS * bool(context.standard.functions)
        return min(wait, LONGEST_WAIT) * (1 if context.incumbents.incumbent else WAIT_FOR_FIRST_POINT)

    @property
    def waited(self) -> float:
        """This is how long the finders have gone without a gain, in units of what makes a stall."""
        if self._is_early or not self.ready:
            return 0.0 if self._is_early else math.inf
        in_work = (self.work - self._gained_at) / max(self._patience, self._gained_at)
        return min(in_work, self._idle / tuning.STALL_ROUNDS)

    def step(self) -> None:
        """Give one finder a round."""
        budget, incumbents = self._budget, self._incumbents
        before, best = budget.work, incumbents.best
        budget.spend(work.ROUND)
        if self._is_early and self._lifts_at:
            self._local_search.step()
            gained = bool(incumbents.best and (not best or incumbents.best.improves_on(best)))
            self._idle = 0 if gained else self._idle + 1
        elif finder := self._scheduler.choose():
            try:
                finder.step()
            except NothingLeft:
                self._nothing_left = True
            gained = bool(incumbents.best and best and incumbents.best.improves_on(best))
            # The gains of the very first rounds are easy, and say nothing of a finder.
            self._shares[finder].charge(budget.work - before, gained and self._scheduler.position(finder) > 0)
            self._scheduler.charge(finder, budget.work - before, self._shares[finder].price)
            self._idle = 0 if gained else self._idle + 1
        self.work += budget.work - before
        self._gained_at = self._gained_at if self._idle else self.work
