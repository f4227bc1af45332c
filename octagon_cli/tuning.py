"""These constants steer the search. Work is in the estimated seconds of `state/work.py`."""

from typing import NamedTuple


class Role(NamedTuple):
    """A role says what one searcher does towards a proof."""

    share: float  # the provers' share of its work, while a proof may be in reach
    branches: bool = True
    solves_mios: bool = True


ALONE = Role(0.5)
# The roles of several searchers, by rank; the last is for all the others.
ROLES = (Role(0.97, solves_mios=False), Role(0.8, branches=False), Role(0.0))


class Strategy(NamedTuple):
    """A strategy says how the engine orders its nodes, and what it spends on strong branching."""

    plunge: float  # share of the gap by which a child may be worse than the best node, and still go next
    backtrack: float  # the same share for a sibling, when the plunge has ended
    most_backtracks: int  # in a row, before the best node goes next
    strong_share: float  # of the work, for strong branching
    strong_allowance: float  # work for strong branching beyond that share


PROVING = Strategy(0.8, 0.6, 50, 0.4, 0.02)
DIVING = Strategy(1.0, 1.0, 10**9, 0.2, 0.0)  # depth first

# The schedule
STALL_ROUNDS = 50  # fewest rounds without a gain that make a stall
SLICE = 0.03  # the work of a prover's first turn, between two looks at the schedule
LINEAR_HEAD_START = 0.6  # the lead on a linear model, whose relaxed points need no repair
HEAD_START = 0.06  # work by which branch and bound leads; it ends many small models before any other solver loads
HOPELESS_SHARE = 0.12  # the provers' share of the work while the gap closes too slowly for the time that is left
STALLED_HOPELESS_SHARE = 0.5  # the provers' share if the gap closes too slowly, but the finders have stalled
GAINING_SHARE = 0.25  # the provers' share while the finders gain, since a proof needs the optimum
POINT_SHARE = 0.05  # the provers' share with --goal point
LIKELY_SHARE = 0.8  # the provers' share while a proof is likely, or is hoped for and the finders are idle
IDLE = 3.0  # the finders are idle once their work has grown by this factor since their last gain
SMALL_GAP = 0.01  # within this gap a proof is hoped for in any case, once the finders are idle
LIKELY = 1.5  # a proof is likely if it is projected within this many times the time that is left
HOPEFUL = 4.0  # a proof is hoped for if it is projected within this many times the time that is left
TRIAL_WORK = 0.7  # work that the provers get before their progress is judged
SPECIALIST_WORK = 0.5  # work of a prover that suits the model, before the others are set up
SHORT_ELIMINATION = 4.0  # dynamic programming that takes more work than this gets no larger share than the others
LONG_TRIAL_WORK = 12.0  # takes the place of TRIAL_WORK while a favoured prover is at work
FAVOURED = 0.11  # the price of a prover that suits the model, but has no bound to show until it is far along
OPEN_GAP_PATIENCE = 5.0  # the finders wait this many times as long as usual while a prover is still at work
BOUND_PATIENCE = 10.0  # the provers' work without progress that makes a stall; a tenth of it while there is no bound
LP_WORK = 0.3  # work for OBBT in presolve, on the variables that lack a bound
PAPER_LP_WORK = 0.5  # work for OBBT in the paper's pass, on all nonlinear variables
DIVE_SHARE = 0.06  # share of the time limit that one dive may take

# Extra starts
FACE_STARTS = 0.2  # share of the starts that begin on a face of the box

# Basin hopping
HOPPING_WEIGHT = (6.0, 4.0)  # the finder's weight in a model without discrete choices, and in one with them
HOP_TRIAL = 0.4  # work after which hopping ends, unless it finds basins that rival the best point
RIVAL = 0.05  # a basin within this relative distance of the best value rivals the best point
HOP_PATIENCE = 15  # hops without a gain, after which a new walk begins
FAR_HOPS = 0.25  # share of the hops that go to a random point
HOP_EVALUATIONS = 2400  # the most evaluations in one local solve
PENALTIES = (30.0, 100.0, 10.0, 1000.0)  # first values of ρ, for rows and an objective whose gradients have length 1
INTEGER_PENALTY = (-2.0, 0.5)  # range of the first log₁₀ μ

# Local search over binaries
LOCAL_SEARCH_WEIGHT = 12.0  # where it applies, it finds far more than the other finders
LOCAL_SEARCH_ALONE = 10.0  # it works alone for this many times the work of a reformulation
HEAT = (0.07, 1.3)  # range of the first temperature, over the typical change of a flip
COOLING = 6.0  # ratio of a run's first temperature to its last
LOCAL_SEARCH_WORK = 0.3  # work of the longest annealing run

# Trees of the finders
MOST_TERMS = 2000  # the most terms that need trees in one MIO
DEEPEST = 3  # the greatest depth of a tree before refinement
CUT_OFF = 60  # the most tried assignments that one MIO cuts off

# The tree MIO of the whole box
WHOLE_BOX_DELAY = 0.3  # virtual time that it waits once a point is known; a round costs a hundred neighbourhoods
FIRST_LEAVES = 24  # leaves of all the first trees together
TREE_MIO_WORK = 0.2  # later trees are sized toward a MIO of this much work
SPLITS = 8  # most leaves split in a round
REFINEMENTS = 8  # rounds after which new trees are trained
REACHES = (10.0, 1.0, 100.0, 3.0, 1e4)  # how far the provisional box reaches, for each generation of trees in turn

# Deep trees of rugged terms
DEEP_WEIGHT = 12.0  # the finder's weight where most terms are rugged
MOST_DEEP_TREES = 500
DEEP_WORK = 0.2  # work that the MIO of the whole box may take at first; one with held trees gets a quarter
DEEP_NEAR = 0.8  # share of the rounds that hold some trees in their leaves at the best point
DEEP_PATIENCE = 100  # rounds without a gain, after which new trees are trained
DEEP_HOPES = (0.0, 0.1, 0.3)  # greatest shares of their bands by which leaves are favoured at random

# Neighbourhoods
NEAR_LEAVES = 16  # leaves of all the first trees of a neighbourhood together
MOST_TREES = 150  # beyond this many terms, those with the narrowest boxes are linearised
NEAR_MIO_WORK = 0.015  # a neighbourhood's size is steered toward a MIO of this much work, and more on a large model
OVERRUN = 4.0  # a MIO is given up at this many times its target work
NEAR_NODES = 200  # the node limit of a MIO that is too large for the solver of small ones
NEAR_CUTS = 5  # how many of each convex term's latest tangents a neighbourhood's MIO holds
NEAR_CUT_OFF = 20  # how many of the latest tried assignments a neighbourhood's MIO cuts off
SOFTENED = 0.2  # chance that a MIO of tangents or narrowed bands is solved again with slack, if it has no point
ROUND_WORK = 0.25  # work for one dive, or for all the attempts in one neighbourhood
ATTEMPTS = 3  # MIOs in one neighbourhood, while they promise a gain that the repair does not deliver
DEAR_KINDS = 2.0  # trees and dives wait for the quicker kinds this many times the work of a reformulation

# The walk of the neighbourhoods
WALK_HEATS = {0.0: 1.0, 0.3: 0.5, 1.0: 0.5}  # temperatures over the median change of a move, with their weights
WALK_PATIENCE = (8, 20)  # rounds without a gain that end a phase, at temperature 0 and above it
ANEW = 0.3  # chance that the next phase begins at another finder's point
STAY = 0.5  # chance that any other phase above temperature 0 begins without leaving its point first
SHAKE = 0.7  # spread of the logarithm of the random factors on the costs, when the walk leaves a point
TABU_SIZE = 3.0  # mean number of integers that keep their new values after the walk has left a point
TABU_PATIENCE = 6  # rounds without a gain, after which tabu integers are released

# The tree MIO as a bound
LEADER = 3.0  # the prover with the weaker bound gets at least 1/LEADER² of the other one's work
FEWEST_INTEGERS = 8  # with fewer integers than this, branch and bound alone is quicker
MIO_DELAY = 3.0  # work of branch and bound before the first MIO
CALL_MIO_DELAY = 0.15  # the same for a model with a table or a trained model, which only the MIO states exactly
MIO_WORK = 0.3  # after this work, and a quarter of all work so far, a MIO is refined though it is not solved
PROVEN_SPLITS = 10  # most leaves split in a round

# Input splitting
MOST_BOX_VARIABLES = 8  # the most variables, beside the inputs of trained models
MOST_SPLIT_INPUTS = 12  # a ReLU network with more inputs is branched on by its units
MOST_UNFOLDED_WEIGHTS = 50_000  # unless it has more weights than this
FARTHEST_UNFOLDED = 1e15  # or a variable of its inputs can be larger than this
MOST_BOX_ROWS = 30
FEWEST_BOX_OPERATORS = 25  # for each variable, in a model with no trained one
BOX_REPAIR_SHARE = 0.1  # share of the work for repairing an LP's point
TRAINED_MIO_DELAY = 0.5  # work of input splitting before a trained model's root LP, and so before its MIO

# Quadratic models
LAGRANGIAN_DELAY = 0.3  # work of branch and bound before the Lagrangian is tried, which loads SciPy
SEMIDEFINITE_DELAY = 0.6  # the same for the semidefinite relaxation
DENSE_OBJECTIVE = 5  # terms for each variable that make an objective dense; its semidefinite relaxation goes first
FEWEST_DENSE_TERMS = 600  # with fewer terms, LPs are quick all the same
MOST_SEMIDEFINITE_VARIABLES, MOST_SEMIDEFINITE_ROWS = 450, 10_000

# Branch and bound
COMPONENTS_DELAY = 0.1  # work on one tree for the whole model, before it is split into independent components
SYMMETRY_DELAY = 0.4  # work of the provers before symmetry is looked for
SYMMETRY_CLOSED = 0.5  # unless this share of the tree is done
ROOT_WORK = 0.4  # work for the root's cuts, and as much again for OBBT
ROOT_CUT_ROUNDS = 50  # the most rounds of cuts that follow from integrality
ROOT_CUT_STALL = 0.02  # such a round must give this share of what all of them have given, to count as a gain
LONGEST_CUT = (30, 0.1)  # such a cut has at most this many terms, and this share of the columns more
ROOT_POOL_CUTS, POOL_CUTS = 100, 10  # the most cuts that one round takes from the pool, at the root and below
ROOT_EFFICACY, EFFICACY = 1e-4, 0.02  # the least efficacy of such a cut
POOL_SHARE = 0.1  # effort for searching the pool below the root, as a share of the LP's
PRODUCT_SHARE = 0.25  # the same for odd cycles, and for RLT cuts
ROOT_PRODUCT_EFFORT = 1e7  # effort for each of them beyond that share
PRODUCT_CUTS, RLT_CUTS = 300, 20  # the most cuts of each in one round, and the most RLT cuts below the root
WORTH_PRODUCT_CUTS = 0.02  # share of the root's gap that either must close, to be separated in the tree too
MOST_ROUNDS = 200  # of cuts, at one node
WORTH_LONG_CUTS = 0.1  # unless such cuts close this share of the root's gap, only the short ones stay in the LP
SHORT_CUT = 5  # terms
HARD_WORK = 0.3  # a tree that has cost this much, and as much as all before it, is restarted with more cuts
HARD_CLOSED = 0.3  # unless this share of it is done
CUT_AGE = 3  # solves without a dual, after which a cut leaves the LP
ROOT_PASSES = 10  # the most passes of OBBT at the root
RESTART_WORK = 1.0  # a tree that has cost more work than this is not restarted when the cutoff falls
ROOT_CUT_GAIN = 0.002  # share of the gap that a round of cuts must close to count as a gain
CUT_GAIN = 0.1  # share of the gap that a round of cuts must close below the root, where branching is the alternative
IDLE_ROUNDS = 3  # rounds of cuts allowed without a gain, at the root or while cuts remove most of the error
STRONG_ITERATIONS = 100  # simplex iterations for each child tried; the bound from unfinished duals still holds
CANDIDATES = 16  # integers that strong branching may try at a node
LOOKAHEAD = 5  # strong branching stops after this many tries without a better candidate
RELIABLE = 2  # observations each way that make a pseudocost reliable
SPATIAL_CANDIDATES = 4  # continuous slots that strong branching may try at a node; their trials also need new cuts
SPATIAL_RELIABLE = 2  # observations each way that make the pseudocost of a continuous slot reliable
CONTENDER = 0.05  # share of the best score that a slot needs to be considered
UNEXPLAINED = 0.5  # share of the gap at which the errors that the duals weigh count half as much as the plain ones
AUXILIARY = 0.9  # factor on a subexpression's score, so that a variable of the same score goes first
INTEGER_FIRST = 10.0  # an integer goes before a continuous slot of up to so many times its score
MIDPOINT_PULL = 0.8  # share of the way from the relaxed value to the midpoint at which to branch, so both sides shrink
WIDE = 1e3  # an interval this many times its value is split near that value
REPAIR_SHARE = 0.25  # share of the work for repairing relaxed points; it fades while none gains
NEARLY_EXACT = 1e-4  # error of the terms at which a relaxed point may be feasible as it is
PARALLEL_AFTER = 0.15  # work of the provers, after which a likely proof borrows the other threads
PARALLEL_SHARE = 0.85  # the most of the provers' later work that is done on borrowed threads
FEWEST_SHARED_NODES = 3  # open nodes for each thread
NODE_MEMORY = 500e6  # bytes of open nodes, beyond which the search goes depth first
