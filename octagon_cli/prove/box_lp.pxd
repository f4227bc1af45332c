from octagon_cli.kernel_types cimport Flags, Int, Ints, Matrix, Reals

cdef class BoxLp:
    cdef Int n, m
    cdef Matrix tableau
    cdef Reals values, norms, t, y
    cdef Ints basic
    cdef Flags state

    cdef void _load(self, Matrix planes, Int m, double* low, double* high) noexcept
    cdef Int _leaving(self) noexcept
    cdef Int _entering(self, Int row, double way) noexcept
    cdef void _pivot(self, Int row, Int column, double target) noexcept
    cdef bint solve(self, Matrix planes, Int m, double* low, double* high) noexcept
