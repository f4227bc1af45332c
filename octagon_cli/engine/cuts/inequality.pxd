cimport cython
from octagon_cli.kernel_types cimport Flags, Indices, Int, Interval, Matrix, Reals
from octagon_cli.model.rows cimport Rows

@cython.final
cdef class Inequality:
    cdef Matrix ends
    cdef Flags integral, present
    cdef Reals low, high, weights
    cdef Indices support
    cdef Int length, effort
    cdef double side

    cdef void clear(self, double side) noexcept nogil
    cdef void add(self, Int j, Interval weight) noexcept nogil
    cdef void add_row(self, Rows rows, Int i, double factor) noexcept nogil
    cdef void add_to_side(self, double amount) noexcept nogil
    cdef double least(self, Int j) noexcept nogil
    cdef bint choose_weights(self, double faintest) noexcept nogil
    cdef double excess(self) noexcept nogil
    cdef bint tighten_coefficients(self) noexcept nogil
    cdef void push(self, Rows rows) noexcept nogil
