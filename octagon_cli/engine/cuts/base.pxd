cimport cython
from octagon_cli.kernel_types cimport Flags, Int, Ints, Reals

@cython.final
cdef class Base:
    cdef Int length
    cdef Ints variable
    cdef Reals weight, value, width, cut
    cdef Flags integer, from_upper
    cdef double side, cut_side

    cdef void complement(self, Int k) noexcept
