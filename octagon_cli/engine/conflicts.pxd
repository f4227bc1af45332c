cimport cython
from octagon_cli.kernel_types cimport Int, Ints
from octagon_cli.model.rows cimport Rows
from octagon_cli.presolve.sweeps cimport Sweeps

@cython.final
cdef class Conflicts:
    cdef Sweeps sweeps
    cdef Rows literals
    cdef Ints first, following, used
    cdef Int head, fresh, learned, effort

    cdef bint is_full(self) noexcept nogil
    cdef bint holds(self, Int at) noexcept nogil
    cdef bint is_refuted(self, Int at) noexcept nogil
    cdef void watch(self, Int conflict, Int which) noexcept nogil
    cdef void add(self, Int size, Int* keys, double* values) noexcept nogil
    cdef bint negate(self, Int conflict, Int at) noexcept nogil
    cdef bint propagate(self) noexcept nogil
    cdef bint propagate_fresh(self, Int most) noexcept nogil
    cdef void forget(self) noexcept nogil
