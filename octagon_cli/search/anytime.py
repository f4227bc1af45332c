"""The default search: rounds of three kinds share the work, until a proof, a stall or the limit."""

from typing import Protocol

import numpy as np

from octagon_cli.functions.ledger import Ledger
from octagon_cli.mio.bounds import tighten_by_lp
from octagon_cli.mio.relaxation import open_terms
from octagon_cli.mio.tangents import Tangents
from octagon_cli.presolve.lifting import lift
from octagon_cli.result import StopReason
from octagon_cli.search.approximation import Workshop
from octagon_cli.search.learning import Learner
from octagon_cli.search.neighbourhood import Neighbourhoods
from octagon_cli.search.proofs import prove_unbounded
from octagon_cli.search.repairing import Repairer
from octagon_cli.search.rounds import Rounds
from octagon_cli.search.run import OutOfTime, Run
from octagon_cli.search.sharing import Share
from octagon_cli.search.starts import ExtraStarts
from octagon_cli.search.whole import Infeasible, WholeBox

LP_WORK = 0.3
ROUNDS = 50  # fewest rounds without a gain that make a stall


class Move(Protocol):
    @property
    def exhausted(self) -> bool: ...

    def step(self) -> None: ...


def _presolve(run: Run, ledger: Ledger) -> tuple[Rounds, int]:
    """The rounds' common ground, and how many terms need trees."""
    run.standard = standard = tighten_by_lp(run.standard, run.backend, run.standard.unbounded, LP_WORK)
    lifted = lift(standard)
    box = lifted.box
    terms = [term for term in open_terms(lifted, *box) if not term.is_table]
    if terms:
        run.tell(provisional=tuple(run.problem.names[k] for k in np.flatnonzero(standard.unbounded)))
    run.announce(f"Terms: {len(lifted.terms)}, of which {len(terms)} need trees")
    tangents = Tangents(lifted.terms, *box, most=8 if terms else 150)
    shop = Workshop(run, ledger, lifted, tangents, Learner(run))
    return Rounds(shop, Repairer(run, dives=bool(terms))), len(terms)


def _patience(run: Run, terms: int) -> float:
    """The work without a gain after which the search has stalled. A first point, or a proof, is worth more."""
    integers = int(run.standard.choices.sum())
    wait = 0.8 + 0.07 * terms + 0.4 * integers + 3.0 * bool(run.problem.calls)
    provable = integers and not terms and not run.problem.calls
    return min(wait, 60.0) * (10 if provable or not run.incumbent else 1)


def refine_until_stalled(run: Run, ledger: Ledger) -> StopReason:
    with run.stage("presolve"):
        rounds, terms = _presolve(run, ledger)
    discrete = run.standard.problem.integer.any() or run.standard.switched.any()
    shares: dict[Move, Share] = {
        ExtraStarts(rounds, nonconvex=terms > 0): Share(1.5 if terms and not discrete else 1.0),
        (whole := WholeBox(rounds)): Share(1.0 if terms else 1.5),
    }
    if terms or discrete or run.problem.calls:
        near = Neighbourhoods(rounds, nonconvex=terms > 0 or bool(run.problem.calls))
        shares[near] = Share(8.0 if discrete else 1.0, claim=0.05)
    if run.settings.write_lp:  # before a proof can make the MIO needless
        shares[whole].claim = -1e-9
    record, gained_at, idle, ray_tried = run.best, 0.0, 0, False
    while not run.proven:
        if run.left <= 0:
            raise OutOfTime
        moves, before = [move for move in shares if not move.exhausted], rounds.work
        waited = min((before - gained_at) / max(_patience(run, terms), gained_at), idle / ROUNDS)
        if waited > run.settings.effort or whole.settled or not moves:
            return StopReason.STALLED
        move = min(moves, key=lambda move: shares[move].claim)
        try:
            move.step()
        except Infeasible:
            break
        run.work += 2e-3
        gained = bool(run.best and record and run.best.improves_on(record))
        shares[move].charge(rounds.work - before, gained and shares[move].claim > 0)
        idle = 0 if gained else idle + 1
        if gained:
            record, gained_at = run.best, rounds.work
        if run.incumbent and not ray_tried:
            ray_tried = True
            if prove_unbounded(run):
                break
    return StopReason.PROVEN
