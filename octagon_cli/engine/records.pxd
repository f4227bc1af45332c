from octagon_cli.kernel_types cimport Int

cdef struct Bound:
    Int key  # 2·slot for a lower bound, and one more for an upper
    double value

cdef struct Origin:  # the branching that made a node, for the pseudocosts
    Int slot  # −1 if it teaches nothing
    Int way  # 0 down, 1 up
    double distance
    double bound  # the parent's

cdef struct Node:  # an open node, in one block of memory with all that it points to
    double bound
    Int depth
    Int bytes
    Int mark  # the length of the trail at its parent, while the worker that made it is still below that parent
    bint watched  # whether the witness lies in it
    Origin origin
    Int inherited  # how many of the bounds are its parent's
    Int length
    Bound* bounds
    double* point  # the parent's columns, if the envelopes depend on the box
    char* warm_start
