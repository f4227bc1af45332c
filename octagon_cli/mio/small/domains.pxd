from octagon_cli.kernel_types cimport Flags, Indices, Int, Ints, Reals

cimport cython

@cython.final
cdef class Domains:
    cdef Indices start, index
    cdef Reals value, least, most, column_value, old_lower, old_upper
    cdef Ints first, rows, queue, changed
    cdef Flags queued
    cdef readonly Reals lower, upper
    cdef readonly Flags integer
    cdef readonly Int mark, effort
    cdef Int head, waiting

    cdef void enqueue(self, Int row) noexcept
    cdef bint narrow(self, Int j, double low, double high) noexcept
    cdef bint visit(self, Int row, double sign, double side) noexcept
    cpdef bint propagate(self) noexcept
    cdef void undo(self, Int mark) noexcept
