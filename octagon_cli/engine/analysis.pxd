cimport cython
from octagon_cli.engine.conflicts cimport Conflicts
from octagon_cli.kernel_types cimport Flags, Int, Ints, Reals
from octagon_cli.presolve.sweeps cimport Sweeps
from octagon_cli.presolve.trail cimport Trail

@cython.final
cdef class Analysis:
    cdef Sweeps sweeps
    cdef Trail trail
    cdef Conflicts conflicts
    cdef Flags marked, integer, taken
    cdef Ints keys
    cdef Reals values, activity
    cdef Int level, unresolved, size, longest, effort
    cdef double bump, total_activity

    cdef void grow(self) noexcept nogil
    cdef void begin(self, Int level) noexcept nogil
    cdef void mark(self, Int position) noexcept nogil
    cdef void explain_sum(self, Int key, Int reason, Int position) noexcept nogil
    cdef void explain(self, Int key, Int reason, Int position) noexcept nogil
    cdef bint mark_failure(self) noexcept nogil
    cdef void credit(self, Int slot) noexcept nogil
    cdef bint resolve(self) noexcept nogil
