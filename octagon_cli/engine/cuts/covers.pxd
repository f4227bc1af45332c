cimport cython
from octagon_cli.engine.cuts.base cimport Base
from octagon_cli.kernel_types cimport Int, Ints, Reals

@cython.final
cdef class Covers:
    cdef Base base
    cdef Reals sizes, keys, sums
    cdef Ints items
    cdef Int count
    cdef double capacity

    cdef bint state_knapsack(self) noexcept
    cdef Int find_cover(self) noexcept
    cdef void lift(self, Int size) noexcept
    cdef bint separate(self) noexcept
