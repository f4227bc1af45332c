cimport cython
from octagon_cli.kernel_types cimport Indices, Int, Reals

@cython.final
cdef class Rows:
    cdef readonly Int count
    cdef Indices starts, columns
    cdef Reals weights, least, most

    cdef void grow(self, Int rows, Int entries) noexcept nogil
    cdef void reserve(self, Int rows, Int entries) noexcept nogil
    cdef void push(self, Int size, int* columns, double* weights, double lower, double upper) noexcept nogil
    cdef void copy_row(self, Rows source, Int i) noexcept nogil
    cdef void negate(self, Int i) noexcept nogil
    cdef double activity(self, Int i, double* x) noexcept nogil
    cdef void transpose(self, Rows source, Int columns) noexcept nogil
    cdef void remove(self, unsigned char* dropped) noexcept nogil
