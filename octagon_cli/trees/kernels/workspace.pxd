from octagon_cli.kernel_types cimport Int

cdef enum:  # how a leaf's loss is measured
    REGRESSION
    GINI
    ERROR

cdef class Workspace:
    cdef list arrays  # own the memory behind the pointers

    cdef Int n, size, nodes, triangle  # samples; numbers in a row (1, x, y); rows of a tree; moments of a leaf
    cdef Int criterion, minbucket, hyperplane_restarts
    cdef double complexity, feasible_weight, infeasible_weight
    cdef unsigned long long random  # the generator's state

    cdef double* samples  # rows (1, x, y)
    cdef double* target  # y, while the samples hold its residual
    cdef double* tree  # the tree that is being improved
    cdef Int* owner  # each sample's leaf in it
    cdef Int* settled  # whether a node has been visited since its relatives last changed
    cdef Int* queue
    cdef Int* slot  # scratch, a number for each node

    # The visited node: the points that reach it, with x scaled to [-1, 1], and the leaves under it
    cdef Int points, leaves
    cdef Int* rows  # each point's sample
    cdef double* local  # rows (1, x, y)
    cdef double* columns  # the same, transposed, n apart
    cdef double* centre
    cdef double* scale
    cdef Int* exits  # point k reaches leaf exits[2k] through the left child, and exits[2k + 1] through the right

    # The held hyperplane: each point's margin, and each leaf's moments and loss
    cdef double* margin
    cdef double* held
    cdef double* held_loss

    # A scan: where each point crosses, and the leaves as the points move
    cdef double* crossing
    cdef double* ranked  # the crossings in order
    cdef Int* order
    cdef Int* bucket
    cdef double* moved
    cdef double* moved_loss
    cdef Int* stale

    # Hyperplanes and other scratch
    cdef double* chosen
    cdef double* trial
    cdef double* saved
    cdef double* plane
    cdef double* other
    cdef double* factor

    cdef double* reals(self, Int count) except *
    cdef Int* integers(self, Int count) except *
