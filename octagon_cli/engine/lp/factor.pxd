cimport cython
from octagon_cli.engine.lp.nucleus cimport Nucleus
from octagon_cli.kernel_types cimport Int, Ints, Reals
from octagon_cli.model.rows cimport Rows

@cython.final
cdef class Factor:
    cdef Rows rows, columns, lower_by_column, lower_by_row, upper_by_row, upper_by_column, etas
    cdef Nucleus nucleus
    cdef Int n, m, size, slacks, first_lower, version, effort
    cdef Ints variable, row, step, row_step, counts, stack, replaced, leavers
    cdef Reals inverse, diagonal

    cdef void grow(self) noexcept nogil
    cdef void record(self, Int i, Int j, double pivot, Int in_upper, Int in_lower) noexcept nogil
    cdef void take_row(self, Int i, Int j) noexcept nogil
    cdef void take_column_singletons(self) noexcept nogil
    cdef void take_row_singletons(self) noexcept nogil
    cdef void take_nucleus(self) noexcept nogil
    cdef bint eliminate(self, unsigned char* status) noexcept nogil
    cdef bint factorise(self, unsigned char* status) noexcept nogil
    cdef void forward(self, double* w, bint entering) noexcept nogil
    cdef void backward(self, double* w, Int leaving) noexcept nogil
    cdef void update(self, Int t, Int entering, double pivot) noexcept nogil
    cdef void rewind(self, Int size) noexcept nogil
    cdef bint is_worn(self) noexcept nogil
