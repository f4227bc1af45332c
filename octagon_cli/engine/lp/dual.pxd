cimport cython
from octagon_cli.engine.lp.basis cimport Basis
from octagon_cli.kernel_types cimport Int, Ints, Reals

@cython.final
cdef class DualSimplex:
    cdef Basis basis
    cdef Reals excess, flipped, sizes, slacks
    cdef Ints candidates
    cdef Int flips
    cdef double objective, way
    cdef bint bounding

    cdef void grow(self) noexcept nogil
    cdef void measure(self, Int t) noexcept nogil
    cdef void start(self) noexcept nogil
    cdef void perturb(self) noexcept nogil
    cdef Int leaving(self) noexcept nogil
    cdef Int eligible(self) noexcept nogil
    cdef Int ratio_test(self, double slope) noexcept nogil
    cdef void flip(self) noexcept nogil
    cdef void pivot(self, Int t, Int entry) noexcept nogil
    cdef Int run(self, Int limit, double cutoff) noexcept nogil
