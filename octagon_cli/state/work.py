"""Estimates of seconds, fitted to measured times. Unlike the clock they repeat, so one seed gives one answer."""

ROUND = 5e-4  # of the schedule, with its row of the log
PLANE = 3e-4  # the least-squares plane of a term's samples
RUN = 2e-5  # looking up one run of a simulation
FLIP = 2e-9  # one entry that local search visits
HOP = 2e-4  # of basin hopping, beside its evaluations
NODE = 1.5e-4  # of branch and bound, beside its LPs and propagation
LEAF = 1e-5  # of a deep tree, in a MIO
ENTRY = 1.1e-9  # of a tableau, in the solver of small MIOs
VISIT = 1.2e-8  # of one argument, in propagation


def lagrangian(tape_size: int, variables: int, functions: int) -> float:
    """One evaluation, with its step of L-BFGS. Functions are the operators other than sums and products."""
    return 3e-7 + 1.6e-9 * tape_size + 2.5e-8 * variables + 5e-8 * functions


def check(tape_size: int) -> float:
    return 1e-4 + 5e-9 * tape_size


def tightening(tape_size: int) -> float:
    """Propagation from nothing."""
    return 1e-4 + 8 * VISIT * tape_size


def reformulation(tape_size: int) -> float:
    return 1e-3 + 1.5e-5 * tape_size


def separation(terms: int, pooled: int) -> float:
    return 3e-5 + 5e-7 * terms + 3e-8 * pooled


def lp(rows: int, columns: int, entries: int, iterations: int) -> float:
    """A warm solve of the persistent LP."""
    size = rows + columns
    return 1.3e-4 + 4e-7 * size + 5e-8 * entries + max(iterations, 0) * (2e-6 + 1e-8 * size + 1e-9 * entries)


def mio(size: int, entries: int, iterations: int, integer: bool) -> float:
    """A solve through a file. The size counts rows and columns."""
    return 0.003 + 4e-6 * entries + max(iterations, 0) * ((7e-5 if integer else 1e-5) + 3e-8 * size)


def presolve(entries: int) -> float:
    """Of a small MIO."""
    return 8e-4 + 1.2e-7 * entries


def leaf_branching(vertices: int) -> float:
    """One node, beside its LP."""
    return 2e-4 + 1e-7 * vertices


def building(rows: int, terms: int) -> float:
    """Of a tree MIO."""
    return 3e-6 * rows + 2e-5 * terms


def training(depth: int, samples: int, inputs: int) -> float:
    return 2e-4 + 2e-6 * depth * samples * inputs**2


def linearising(size: int) -> float:
    """One step of the descent. The size counts rows and variables."""
    return 1e-3 + 2e-5 * size


def ipopt(size: int, entries: int, instructions: int, iterations: int) -> float:
    """The size counts rows and variables. The entries and instructions are those of all derivatives."""
    return 1e-3 + max(1, iterations) * (3e-4 + 1.4e-6 * size + 4e-7 * entries + 4e-9 * instructions)
