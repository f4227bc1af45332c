"""The constants that steer the search. Work is in the estimated seconds of `state/work.py`."""

from typing import NamedTuple


class Role(NamedTuple):
    """What one searcher does towards a proof."""

    share: float  # of its work, while the finders gain and a proof may be in reach
    branches: bool = True
    solves_mios: bool = True


ALONE = Role(0.5)
ROLES = (Role(0.97, solves_mios=False), Role(0.8, branches=False), Role(0.0))  # of several; the last is for all others

# The schedule
STALL_ROUNDS = 50  # fewest rounds without a gain that make a stall
SLICE = 0.03  # of a prover's work, between looks at the schedule
HEAD_START = 0.03  # of branch and bound, which ends many small models before any other solver loads
HOPELESS_SHARE = 0.12  # of the work, for the provers, while the gap closes too slowly for the time that is left
STALLED_HOPELESS_SHARE = 0.5  # the same once the finders have stalled too
GAINING_SHARE = 0.25  # the most while the finders gain, since a proof needs the optimum
POINT_SHARE = 0.05  # the same with --goal point
LIKELY_SHARE = 0.8  # the same while it closes in time, or may close and the finders have stalled
LIKELY = 1.5  # times the time that is left, within which a proof must be projected for that
HOPEFUL = 4.0  # and within which it keeps its usual share
TRIAL_WORK = 0.7  # of the provers, before their progress is judged
OPEN_GAP_PATIENCE = 5.0  # times the finders' usual wait, while a prover is still at work
BOUND_PATIENCE = 10.0  # their work without progress that makes a stall; a tenth of it while there is no bound
LP_WORK = 0.3  # for the bounds of variables that have none
PAPER_LP_WORK = 0.5  # the same in the paper's pass, for all nonlinear variables
DIVE_SHARE = 0.06  # of the time limit, for one dive

# Extra starts
FACE_STARTS = 0.2  # share that begins on a face of the box

# Basin hopping
HOPPING_WEIGHT = (6.0, 4.0)  # without and with discrete choices
HOP_TRIAL = 0.4  # work after which it ends, unless it finds basins that rival the best point
RIVAL = 0.05  # relative distance from the best value within which a basin does
HOP_PATIENCE = 15  # hops without a gain, after which a new walk begins
FAR_HOPS = 0.25  # share that go to a random point
HOP_EVALUATIONS = 2400  # most, in one local solve
PENALTIES = (30.0, 100.0, 10.0, 1000.0)  # first values of ρ, for rows and an objective whose gradients have length 1
INTEGER_PENALTY = (-2.0, 0.5)  # range of the first log₁₀ μ

# Local search over binaries
LOCAL_SEARCH_WEIGHT = 12.0  # where it applies, it finds far more than the other finders
HEAT = (0.07, 1.3)  # range of the first temperature, over the typical change of a flip
COOLING = 6.0  # from the first temperature to the last
LOCAL_SEARCH_WORK = 0.3  # of its longest run

# Trees of the finders
MOST_TERMS = 2000  # that need trees, in one MIO
DEEPEST = 3  # tree, before refinement
CUT_OFF = 60  # most assignments that were tried, and are cut off in one MIO

# The tree MIO of the whole box
WHOLE_BOX_DELAY = 0.3  # its claim once a point is known: one round costs as much as a hundred neighbourhoods
FIRST_LEAVES = 24  # of all the first trees together
TREE_MIO_WORK = 0.2  # later trees are sized toward a MIO of this much work
SPLITS = 8  # most leaves split in a round
REFINEMENTS = 8  # rounds after which new trees are trained
REACHES = (10.0, 1.0, 100.0, 3.0, 1e4)  # of the provisional box, in turn

# Deep trees of rugged terms
DEEP_WEIGHT = 12.0  # where most terms are rugged
MOST_DEEP_TREES = 500
DEEP_WORK = 0.2  # of one MIO
DEEP_NEAR = 0.8  # share of the rounds that hold some trees in their leaves at the best point
DEEP_PATIENCE = 100  # rounds without a gain, after which new trees are trained
DEEP_HOPES = (0.0, 0.1, 0.3)  # greatest shares of their bands by which leaves are favoured at random

# Neighbourhoods
NEAR_LEAVES = 16  # of all the first trees of a neighbourhood together
MOST_TREES = 150  # the terms with the narrowest boxes beyond these are linearised
NEAR_MIO_WORK = 0.015  # a neighbourhood's size is steered toward a MIO of this much work, and more on a large model
OVERRUN = 4.0  # times that work, at which the MIO is given up
NEAR_NODES = 200  # the limit instead, for a MIO too large for the solver of small ones
NEAR_CUTS = 5  # latest tangents of each convex term in it
NEAR_CUT_OFF = 20  # latest assignments that it cuts off
SOFTENED = 0.2  # chance that a MIO of tangents or narrowed bands is solved again with slack, if it has no point
ROUND_WORK = 0.25  # of a dive, or of all the attempts in one neighbourhood
ATTEMPTS = 3  # MIOs in one neighbourhood, while they promise a gain that the repair does not deliver
DEAR_KINDS = 2.0  # times the work of a reformulation: how long trees and dives wait for the quicker kinds

# The walk of the neighbourhoods
WALK_HEATS = {0.0: 1.0, 0.3: 0.5, 1.0: 0.5}  # temperatures over the median change of a move, with their weights
WALK_PATIENCE = (8, 20)  # rounds without a gain that end a phase, at temperature 0 and above it
ANEW = 0.3  # chance that the next phase begins at another finder's point
STAY = 0.5  # and else, that one above temperature 0 begins without leaving its point first
SHAKE = 0.7  # spread of the logarithm of the costs by which a point is left
TABU_SIZE = 3.0  # mean number of the integers that then keep their new values
TABU_PATIENCE = 6  # rounds without a gain, after which they are released

# The tree MIO as a bound
LEADER = 3.0  # the prover with the weaker bound gets at least 1/LEADER² of the other one's work
FEWEST_INTEGERS = 8  # branch and bound is quicker with fewer
MIO_DELAY = 0.15  # work of branch and bound before the first MIO, which has a solver to load
MIO_SECONDS = 0.7  # a MIO may take this long, and as long again as the search has run
UNTRIED_SHARE = 0.3  # of that time, while the model is nonconvex and the MIO has not closed a tenth of its gap
FIRST_MIO_NODES = 300  # the limit grows whenever it binds
THOROUGH_NODES = 3000  # from this limit on, the solver's dearer methods pay
PROVEN_SPLITS = 10  # most leaves split in a round

# Branch and bound
ROOT_WORK = 0.4  # for the root's cuts, and again for tightening by LP
ROOT_PASSES = 10  # of tightening by LP
RESTART_WORK = 1.0  # a tree that has cost more is kept when the cutoff falls
ROOT_CUT_GAIN = 0.002  # share of the gap that a round of cuts must close to count as a gain
CUT_GAIN = 0.1  # the same below the root, where branching is the alternative
IDLE_ROUNDS = 3  # without such a gain, at the root or while cuts remove most of the error
TIGHTENING_SHARE = 0.3  # of the work, for tightening by LP below the root if it always pays
TIGHTENED_COLUMNS = 8  # at such a node
STRONG_SHARE = 0.4  # of the work, for strong branching
STRONG_ITERATIONS = 100  # of the simplex method for each child; the bound from unfinished duals still holds
CANDIDATES = 16  # integers that strong branching may try at a node
LOOKAHEAD = 5  # tries without a better one, after which it stops
RELIABLE = 1  # observations each way that make a pseudocost reliable
SPATIAL_CANDIDATES = 4  # the same two for continuous slots, whose trials also need new cuts
SPATIAL_RELIABLE = 2
PSEUDOCOST_POWER = 0.5  # how far a continuous slot's pseudocost corrects its score
CONTENDER = 0.05  # share of the best score that a slot needs to be considered
AUXILIARY = 0.9  # a variable goes before a subexpression of the same score
INTEGER_FIRST = 10.0  # an integer goes before a continuous slot of up to so many times its score
MIDPOINT_PULL = 0.8  # from the relaxed value, so that both children shrink
WIDE = 1e3  # an interval this many times its value is split near that value
PLUNGE = 0.8  # share of the gap by which a child may be worse than the best node, and still go next
REPAIR_SHARE = 0.25  # of the work, for repairing relaxed points; it fades while none gains
NEARLY_EXACT = 1e-4  # error of the terms at which a relaxed point may be feasible as it is
PARALLEL_AFTER = 0.15  # work of the provers, after which a likely proof borrows the other threads
PARALLEL_SHARE = 0.85  # of their time
FEWEST_SHARED_NODES, MOST_SHARED_NODES = 3, 300  # open nodes for each thread
PARALLEL_ROUND_WORK = (0.06, 0.4)  # of the first round of dealing, and of the longest
NODE_MEMORY = 500e6  # bytes of open nodes, beyond which the search goes depth first
