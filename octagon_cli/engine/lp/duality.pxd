cimport cython
from octagon_cli.kernel_types cimport Flags, Int, Ints, Matrix, Reals
from octagon_cli.model.rows cimport Rows

@cython.final
cdef class DualBound:
    cdef Rows rows
    cdef Int n
    cdef double* cost
    cdef Matrix ends
    cdef Reals x
    cdef Matrix out  # the reduced costs, the sizes of their terms, and their errors
    cdef Flags exact  # the columns whose reduced cost is proven to be 0
    cdef double lost  # what the bound loses to errors of reduced costs, on their way to a far bound
    cdef readonly Int mendings  # how often duals have been mended so far

    cdef double reduce(self, double* y, double* radius) noexcept nogil
    cdef double end(self, Int k) noexcept nogil
    cdef double evaluate(self, double* y, double* radius) noexcept nogil
    cdef bint is_doubtful(self, Int k) noexcept nogil
    cdef Rows equations(self, Reals y, Ints columns)
    cdef double mend(self, Reals y)
    cdef double mended(self, double* duals, double bound)
    cdef bint is_sharp(self, double bound) noexcept nogil
    cdef double compute(self, double* cost, double* y, double enough) noexcept nogil
