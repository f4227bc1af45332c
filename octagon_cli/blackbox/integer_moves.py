"""List the neighbours of a point's integers, in the order in which the local models rate them."""

from itertools import combinations, product

import numpy as np

from octagon_cli.arrays import Array, Random
from octagon_cli.blackbox.archive import Archive, Sample
from octagon_cli.blackbox.surrogate import Surrogate
from octagon_cli.presolve.standard import Standard
from octagon_cli.repair.holding import held_bounds

RADIUS = 0.15  # the trust radius within which the continuous inputs follow a move
FAR = 5.0  # the radius of a second try, if the known rows cannot be met within RADIUS
MOST_MOVES = 60  # at most this many moves of one integer are rated, and as many of two
PENALTY = 10.0  # the price of a violation, over the length of the objective's gradient


def assignment(standard: Standard, x: Array) -> bytes:
    """Return the values of x's integers as a hashable key."""
    return (x[standard.integer] + 0.0).tobytes()


def neighbours(standard: Standard, archive: Archive, centre: Sample, tried: set[bytes], rng: Random) -> list[Array]:
    """Return the neighbours of the centre whose integers have not been tried, the best by the local models first.

    In each, one or two integers move by 1, and the continuous variables go to their best values by the models.
    """
    surrogate, unit = Surrogate(standard, archive, centre, RADIUS), np.eye(len(centre.x))
    chosen = rng.permutation(np.flatnonzero(standard.integer & standard.choices))[: MOST_MOVES // 2]
    singles = [sign * unit[k] for k in chosen for sign in (1, -1)]
    pairs = [a * unit[j] + b * unit[k] for j, k in combinations(chosen, 2) for a, b in product((1, -1), repeat=2)]
    rated = []
    for moves in (singles, [pairs[k] for k in rng.permutation(len(pairs))]):
        points = [x for move in moves if ((standard.lower <= (x := centre.x + move)) & (x <= standard.upper)).all()]
        for x in [x for x in points if assignment(standard, x) not in tried][:MOST_MOVES]:
            if not (bounds := archive.narrowed(*held_bounds(standard, x))):
                continue
            # The known rows may ask for a longer move.
            step = surrogate.step(surrogate.region(*bounds, RADIUS)) or surrogate.step(surrogate.region(*bounds, FAR))
            if step:
                rated.append((surrogate.merit(step.values, PENALTY * surrogate.problem.scale[-1]), step.x))
    return [x for _, x in sorted(rated, key=lambda entry: entry[0])]
