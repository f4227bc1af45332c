cimport cython
from octagon_cli.kernel_types cimport Int, Ints, Reals

@cython.final
cdef class Nucleus:
    cdef Ints row, column, next_in_row, next_in_column
    cdef Reals value
    cdef Ints row_first, column_first, row_count, column_count, rows, columns, place
    cdef Int entries, height, width, chosen
    cdef double merit
    cdef Int effort

    cdef void grow(self, Int entries, Int rows) noexcept nogil
    cdef void clear(self, Int rows) noexcept nogil
    cdef void open_row(self, Int i) noexcept nogil
    cdef void open_column(self, Int j) noexcept nogil
    cdef void add(self, Int i, Int j, double value) noexcept nogil
    cdef double largest(self, Int j) noexcept nogil
    cdef void consider(self, Int entry, double largest) noexcept nogil
    cdef Int pivot(self) noexcept nogil
    cdef Int take_column(self, Int pivot, int* rows, double* multipliers) noexcept nogil
    cdef Int take_row(self, Int pivot, int* columns, double* values) noexcept nogil
    cdef void subtract(self, Int j, double factor, Int size, int* rows, double* multipliers) noexcept nogil
