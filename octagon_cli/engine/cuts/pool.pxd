cimport cython
from octagon_cli.engine.account cimport Account
from octagon_cli.kernel_types cimport Flags, Int, Ints, Reals
from octagon_cli.model.rows cimport Rows

@cython.final
cdef class CutPool:
    cdef readonly Rows cuts
    cdef readonly Account account
    cdef Reals norms, scores, dense
    cdef Ints ages, order
    cdef Flags old
    cdef set known
    cdef Int effort

    cdef bint is_parallel(self, Int cut, Int chosen) noexcept nogil
    cdef void drop_old(self) noexcept nogil
    cdef Int separate(self, double* x, Rows rows, Int most, double efficacy) noexcept nogil
