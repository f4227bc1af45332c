"""Random polynomial models on a small grid, whose optimum is found by trying every point in exact arithmetic."""

from fractions import Fraction
from itertools import combinations, combinations_with_replacement, product
from math import inf, nextafter, prod

import numpy as np
from stating import model


def text(polynomial):
    """A polynomial maps each tuple of variables to its weight."""
    return " + ".join("*".join([f"({float(w)!r})", *(f"x{k}" for k in key)]) for key, w in polynomial.items()) or "0"


def exact(polynomial, x):
    return sum(Fraction(float(w)) * prod(x[k] for k in key) for key, w in polynomial.items())


def at_least(value):
    return float(value) if float(value) >= value else nextafter(float(value), inf)


def stated(objective, rows, values, integer):
    """Return the problem, and its feasible points on the grid of these values, the best first, each with its value.

    A row is a polynomial, "<=" or "==", and a side.
    """
    names = [f"x{k}" for k in range(len(values))]
    bounds = {name: (min(own), max(own)) for name, own in zip(names, values)}
    texts = [f"{text(body)} {relation} {float(side)!r}" for body, relation, side in rows]
    problem = model(f"min {text(objective)}", texts, [names[k] for k in integer], **bounds)
    points = [
        (exact(objective, x), np.array(x, float))
        for x in product(*([Fraction(v) for v in own] for own in values))
        if all(exact(body, x) == side if relation == "==" else exact(body, x) <= side for body, relation, side in rows)
    ]
    return problem, sorted(points, key=lambda found: found[0])


def random_qcqp(seed, n=6):
    """Binaries, and by the seed other integers, continuous variables, far boxes, and large or tiny decimals."""
    rng = np.random.default_rng(seed)
    kinds = rng.choice(3, n, p=[0.6, 0.2, 0.2]) * (seed % 2)
    shifts = rng.choice([0, 0, -1, 1000], n) * (seed % 5 == 4)
    values = [
        [shift + v for v in ([0, 1], [-1, 0, 1], [0, 0.375, 1])[kind]] for kind, shift in zip(kinds, shifts.tolist())
    ]
    inside, unit = [Fraction(rng.choice(own).item()) for own in values], rng.choice([1, 1, 0.1, 3e5, 1e-4])

    def drawn(keys, share):
        spread = [0, 0, 0, 4, -5] if seed % 7 == 6 else [0]
        return {key: unit * rng.integers(-9, 10) * 10.0 ** rng.choice(spread) for key in keys if rng.random() < share}

    linear, pairs = list(combinations(range(n), 1)), list(combinations_with_replacement(range(n), 2))
    bodies = [drawn(linear, 0.7) for _ in range(rng.integers(3))] + [drawn(linear + pairs, 0.3)] * rng.integers(2)
    rows = [(body, "<=", at_least(exact(body, inside))) for body in bodies if any(body.values())]
    if seed % 3 == 0:
        body = dict.fromkeys(linear[: rng.integers(3, n + 1)], 1)
        rows.append((body, "==", exact(body, inside)))
    objective = drawn(linear + pairs, 0.8) | {(0, 1): unit}
    return stated(objective, rows, values, np.flatnonzero(kinds < 2))


def max_cut(edges, n):
    """Minimise minus the weight of the cut. `edges` maps each pair to its weight."""
    weights = {pair: 2 * w for pair, w in edges.items()}
    weights |= {(k,): -sum(w for pair, w in edges.items() if k in pair) for k in range(n)}
    return model(f"min {text(weights)}", (), [f"x{k}" for k in range(n)], **{f"x{k}": (0, 1) for k in range(n)})


def largest_cut(edges, n):
    sides = np.arange(2**n)[:, None] >> np.arange(n) & 1
    return sum(w * (sides[:, i] != sides[:, j]) for (i, j), w in edges.items()).max()
