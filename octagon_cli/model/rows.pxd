from octagon_cli.kernel_types cimport Indices, Int, Reals

cdef class Rows:
    cdef readonly Int count
    cdef Indices starts, columns
    cdef Reals weights, least, most

    cdef void reserve(self, Int rows, Int entries) noexcept
    cdef void push(self, Int size, int* columns, double* weights, double lower, double upper) noexcept
