cimport cython
from octagon_cli.engine.account cimport Account
from octagon_cli.engine.relaxation cimport Relaxation
from octagon_cli.kernel_types cimport Flags, Indices, Int, Ints, Reals

@cython.final
cdef class Obbt:
    cdef Relaxation relaxation
    cdef readonly Account account
    cdef Flags nonconvex, wanted
    cdef Reals scores, cost, weights
    cdef Ints columns
    cdef Indices used
    cdef Int count, turn

    cdef void choose(self) noexcept nogil
    cdef void add_cutoff_row(self) noexcept nogil
    cdef void pass_over(self, double* x) noexcept nogil
    cdef void begin(self) noexcept nogil
    cdef bint step(self) noexcept nogil
    cdef void end(self) noexcept nogil
