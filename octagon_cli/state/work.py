"""Estimate in seconds what each kind of step costs. Unlike the clock, estimates repeat, so one seed gives one answer.

Each estimate is linear in the decimal literals of this file. `benchmarks/fit_work.py` fits those to measured times: run
it after speeding up a kernel.
"""

ROUND = 5e-4  # one turn of the scheduler, with its row of the log
PLANE = 3e-4  # fitting the least-squares plane of a term's samples
RUN = 2e-5  # looking up one run of a simulation
FLIP = 2e-9  # visiting one entry of a row in the local search over binaries
HOP = 2e-4  # one hop of basin hopping, beside its evaluations
NODE = 1.2e-5  # one node of branch and bound, beside its LPs, cuts and propagation
SLOT = 5e-9  # one slot in each round of a node
LEAF = 1e-5  # stating one leaf of a deep tree in a MIO
SIMPLEX_ENTRY = 1.2e-9  # one unit of the effort that the simplex method counts
LP_CALL = 1e-5  # calling the LP from Python
MENDING = 5e-5  # mending the duals of a small LP
TERM = 3e-8  # evaluating one term at the LP's point
CUT = 3e-7  # making one cut of a term
CUT_ENTRY = 2e-8  # one entry of a sum of rows from which a cut is derived
CUT_ROUND = 3e-4  # setting up a round of cuts at the root
CLIQUE_STEP = 6e-8  # looking at one literal for a clique
VISITED_POINT = 2e-5  # passing a relaxed point to Python
VISIT = 1.2e-8  # visiting one argument in propagation


def lagrangian(tape_size: int, variables: int, functions: int) -> float:
    """Estimate one evaluation of the augmented Lagrangian, with its step of L-BFGS.

    `functions` counts the operators other than sums and products.
    """
    return 3e-7 + 1.6e-9 * tape_size + 2.5e-8 * variables + 5e-8 * functions


def evolution(generations: int, entries: int, operations: float) -> float:
    """Estimate generations that each evaluate so many entries of a tape, with all the kernels' operations."""
    return generations * (3e-4 + 2e-9 * entries) + 6e-10 * operations


def check(tape_size: int) -> float:
    """Estimate the check of one point on the original model."""
    return 1e-4 + 5e-9 * tape_size


def tightening(tape_size: int) -> float:
    """Estimate a propagation that starts from the variables' bounds alone."""
    return 1e-4 + 8 * VISIT * tape_size


def reducing(tape_size: int) -> float:
    """Estimate the reductions of presolve."""
    return 3e-4 + 4e-6 * tape_size


def reformulation(tape_size: int) -> float:
    """Estimate the building of the factorable form."""
    return 1e-3 + 1.5e-5 * tape_size


def restating(entries: int) -> float:
    """Estimate the building of a new LP for the root, with so many nonzeros."""
    return 3e-4 + 2e-7 * entries


def boxes(count: int, visits: int, entries: int, operations: float) -> float:
    """Estimate a search of so many boxes, from the visits of propagation, and the tape's entries in all other sweeps.

    The operations are those that the kernels of trained models count.
    """
    return 2e-6 * count + VISIT * visits + 1e-8 * entries + 6e-10 * operations


def eigenvalues(size: int) -> float:
    """Estimate the eigenvalues and eigenvectors of a symmetric matrix of that order."""
    return 3e-5 + 6e-8 * size**2 + 2e-10 * size**3


def admm(size: int, face: int, entries: int, iterations: int) -> float:
    """Estimate so many iterations on a semidefinite relaxation, and then its bound and a round of cuts.

    The matrix has the order `size`, its face has the dimension `face`, and its rows have so many entries.
    """
    each = eigenvalues(face) + 6e-11 * size**3 + 6e-9 * entries
    return 2e-3 + iterations * each + eigenvalues(size) + 1e-9 * size**3 + 1e-7 * entries


def table(variables: int) -> float:
    """Estimate the elimination of a binary that leaves a table over so many others."""
    return 2e-4 + 8e-9 * 2.0**variables


def symmetry(tape_size: int, effort: int) -> float:
    """Estimate the search for a model's symmetries. The effort counts its graph's edges, once for each generator."""
    return 1e-3 + 8e-6 * tape_size + 3e-7 * effort


def lp(rows: int, columns: int, entries: int, iterations: int) -> float:
    """Estimate a solve of an LP by HiGHS."""
    size = rows + columns
    return 1e-3 + 1e-6 * size + 1e-7 * entries + max(iterations, 0) * (2e-6 + 1e-8 * size + 1e-9 * entries)


def mio(size: int, entries: int, iterations: int, integer: bool) -> float:
    """Estimate a solve by the MIO solver, through its file. The size counts rows and columns."""
    return 0.003 + 4e-6 * entries + max(iterations, 0) * ((7e-5 if integer else 1e-5) + 3e-8 * size)


def presolve(entries: int) -> float:
    """Estimate the presolve of a small MIO with so many nonzeros."""
    return 8e-4 + 1.2e-7 * entries


def heuristic_setup(entries: int) -> float:
    """Estimate the setting up of the engine for a MIO with so many nonzeros."""
    return 1e-3 + 3e-7 * entries


def building(rows: int, terms: int) -> float:
    """Estimate the building of a tree MIO with so many rows and terms."""
    return 3e-6 * rows + 2e-5 * terms


def training(depth: int, samples: int, inputs: int) -> float:
    """Estimate the training of one tree."""
    return 2e-4 + 2e-6 * depth * samples * inputs**2


def linearising(size: int) -> float:
    """Estimate one step of the paper's descent. The size counts rows and variables."""
    return 1e-3 + 2e-5 * size


def ipopt(size: int, entries: int, instructions: int, iterations: int) -> float:
    """Estimate a solve by Ipopt.

    The size counts rows and variables. The entries and CasADi's instructions are those of all derivatives.
    """
    return 1e-3 + max(1, iterations) * (3e-4 + 1.4e-6 * size + 4e-7 * entries + 4e-9 * instructions)
