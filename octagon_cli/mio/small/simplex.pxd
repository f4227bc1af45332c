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

    cdef Int save(self, Int at)
    cdef void restore(self, Int at)
    cdef void settle(self)
    cdef Int most_violated(self)
    cdef double tableau_row(self, Int item)
    cdef Int ratio_test(self, double way, double excess)
    cdef double product(self, double* line)
    cdef void step(self, Int q, double length, double norm, bint retires)
    cdef void eliminate(self, Int q)
    cdef void exchange(self, Int item, Int q, bint retires)
    cpdef bint solve(self, double cutoff, Int most)
