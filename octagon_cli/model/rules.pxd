cimport cython
from octagon_cli.kernel_types cimport Int, Interval, Intervals

cdef class Operator:
    cdef readonly Int arity
    cdef readonly bint continuous, smooth, jumps, partial
    cdef readonly object nl, gms, casadi

    cdef double value(self, double* x) noexcept nogil
    cdef double derivative(self, double* x, Int k) noexcept nogil
    cdef Interval enclose(self, Intervals box) noexcept nogil
    cdef Interval enclose_derivative(self, Intervals box, Int k) noexcept nogil
    cdef void narrow(self, Interval w, Intervals box) noexcept nogil
    cdef void choose_slopes(self, Intervals box, double* x, double side, double* g) noexcept nogil
    cdef double least(self, Intervals box, double* x, double side, double* g) noexcept nogil
