cimport cython
from octagon_cli.engine.account cimport Account
from octagon_cli.kernel_types cimport Int, Ints, Reals
from octagon_cli.presolve.sweeps cimport Sweeps

@cython.final
cdef class Disjunctions:
    cdef Sweeps sweeps
    cdef readonly Account account
    cdef Ints semicontinuous, start, members, first, last, owner, first_use, uses
    cdef Reals lower, upper
    cdef Int head
    cdef bint active

    cdef bint confine(self, Int slot, double low, double high) noexcept nogil
    cdef bint is_nonzero(self, Int slot) noexcept nogil
    cdef bint propagate_semicontinuous(self, Int k) noexcept nogil
    cdef bint propagate_member(self, Int entry) noexcept nogil
    cdef bint propagate(self) noexcept nogil
