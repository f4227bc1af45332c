from octagon_cli.kernel_types cimport Int, Ints, Matrix, Reals

cdef class BoxQueue:
    cdef readonly Int count
    cdef Int width, most
    cdef Matrix records
    cdef Reals keys
    cdef Ints places

    cdef void push(self, double* record) noexcept
    cdef void pop(self, double* record) noexcept
