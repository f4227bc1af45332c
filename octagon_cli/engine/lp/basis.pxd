cimport cython
from octagon_cli.engine.lp.factor cimport Factor
from octagon_cli.kernel_types cimport Flags, Int, Ints, Reals
from octagon_cli.model.rows cimport Rows

@cython.final
cdef class Basis:
    cdef Rows rows, columns
    cdef Factor factor
    cdef Int n, m, iterations, effort, entries, listed
    cdef Reals scale, lower, upper, tolerance, true_cost, cost, x, reduced, weight
    cdef Reals column, inverse_row, spare, alpha, packed
    cdef Ints support, nonzeros
    cdef Flags status
    cdef bint transposed, factorised, priced, shifted
    cdef double looseness

    cdef void grow(self) noexcept nogil
    cdef void set_bounds(self, Int j, double lower, double upper) noexcept nogil
    cdef void add_row(self, Rows source, Int i) noexcept nogil
    cdef void remove_rows(self, unsigned char* dropped) noexcept nogil
    cdef void truncate(self, Int m) noexcept nogil
    cdef void refactorise(self) noexcept nogil
    cdef void place(self, Int j) noexcept nogil
    cdef void add_column(self, Int j, double factor, double* w) noexcept nogil
    cdef void compute_primal(self) noexcept nogil
    cdef void compute_dual(self) noexcept nogil
    cdef void restore_costs(self) noexcept nogil
    cdef double objective(self) noexcept nogil
    cdef double dual_excess(self, Int j) noexcept nogil
    cdef void list_nonzeros(self, double* w, Int size) noexcept nogil
    cdef double compute_inverse_row(self, Int t) noexcept nogil
    cdef void compute_tableau_row(self) noexcept nogil
    cdef void compute_column(self, Int j) noexcept nogil
    cdef void exchange(self, Int t, Int entering, double pivot, bint to_upper) noexcept nogil
