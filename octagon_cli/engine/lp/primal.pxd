cimport cython
from octagon_cli.engine.lp.basis cimport Basis
from octagon_cli.kernel_types cimport Int, Reals

@cython.final
cdef class PrimalSimplex:
    cdef Basis basis
    cdef Reals weight

    cdef void grow(self) noexcept nogil
    cdef Int entering(self) noexcept nogil
    cdef double room(self, Int t, double way) noexcept nogil
    cdef Int ratio_test(self, double way, double own) noexcept nogil
    cdef void move(self, Int entering, double length) noexcept nogil
    cdef bint pivot(self, Int t, Int entering, double way) noexcept nogil
    cdef Int run(self, Int limit) noexcept nogil
