cimport cython
from octagon_cli.kernel_types cimport Int, Ints, Reals

# A reason from 0 on is 2·slot for the slot that was revised, and one more if a sum's lower bound was used.
cdef enum:
    GIVEN = -1  # a branching decision, or a deduction that holds in this node for a reason that is not recorded
    GLOBAL = -2  # it holds in the whole tree, as the cutoff does
    FIRST_CONFLICT = -3  # learned conflict k is the reason FIRST_CONFLICT − k

@cython.final
cdef class Trail:
    cdef Int count, failed_key, failed_reason
    cdef Ints key, reason, previous, latest
    cdef Reals old, new

    cdef void grow(self) noexcept nogil
    cdef void push(self, Int key, double old, double new, Int reason) noexcept nogil
    cdef void fail(self, Int key, Int reason) noexcept nogil
    cdef Int before(self, Int key, Int position) noexcept nogil
