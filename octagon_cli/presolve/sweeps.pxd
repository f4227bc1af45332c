cimport cython
from octagon_cli.kernel_types cimport Activity, Flags, Int, Ints
from octagon_cli.model.program cimport Program
from octagon_cli.presolve.trail cimport Trail

@cython.final
cdef class Sweeps(Program):
    cdef Flags integral, pending, is_row
    cdef Ints first_user, users
    cdef double* low
    cdef double* high
    cdef readonly Int visits  # arguments visited so far: a measure of work
    cdef Trail trail
    cdef Int reason

    cdef void announce(self, Int slot, Int source) noexcept nogil
    cdef bint restrict(self, Int slot, double low, double high, Int source) noexcept nogil
    cdef Activity activity(self, Int slot, double sign) noexcept nogil
    cdef bint bound_summands(self, Int slot, double sign, Activity least, double most) noexcept nogil
    cdef bint revise_sum(self, Int slot, bint backwards) noexcept nogil
    cdef bint revise_row(self, Int slot) noexcept nogil
    cdef bint revise_trained(self, Int slot, void* kernel, bint backwards) noexcept nogil
    cdef bint revise(self, Int slot, bint backwards) noexcept nogil
    cdef bint sweep(self, Int passes) noexcept nogil
