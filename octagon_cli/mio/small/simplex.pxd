from octagon_cli.kernel_types cimport Indices, Int, Ints, Matrix, Reals

cimport cython

@cython.final
cdef class Simplex:
    cdef Indices start, index
    cdef Reals value, column_value, reals, reduced, weights, alpha, shift, products, ratios, reaches, memory
    cdef readonly Reals lower, upper, level
    cdef Ints first, rows, indices, active, basic, place, support, candidates
    cdef Matrix edges
    cdef Int n, width, height, entries, flips
    cdef readonly Int effort
    cdef readonly double objective

    cdef Int save(self, Int at) noexcept
    cdef void restore(self, Int at) noexcept
    cdef void settle(self) noexcept
    cdef Int most_violated(self) noexcept
    cdef double tableau_row(self, Int item) noexcept
    cdef Int ratio_test(self, double way, double excess) noexcept
    cdef double product(self, double* line) noexcept
    cdef void step(self, Int q, double length, double norm, bint retires) noexcept
    cdef void eliminate(self, Int q) noexcept
    cdef void exchange(self, Int item, Int q, bint retires) noexcept
    cpdef bint solve(self, double cutoff, Int most) noexcept
