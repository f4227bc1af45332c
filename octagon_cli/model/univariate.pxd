from octagon_cli.kernel_types cimport Int, Interval, Intervals
from octagon_cli.model.rules cimport Operator

cdef class Univariate(Operator):
    cdef Interval domain, image
    cdef double left, right, turn

    cdef double f(self, double x, double c) noexcept nogil
    cdef double df(self, double x, double c) noexcept nogil
    cdef double inverse(self, double w, double sign, double c) noexcept nogil
    cdef double bend(self, double x, double c) noexcept nogil
    cdef bint is_exact(self, double x, double c, double value) noexcept nogil
    cdef Int pieces(self, Interval a, double c, double* ends) noexcept nogil

    cdef double exponent(self, Intervals box) noexcept nogil
    cdef Interval at_end(self, double x, double c) noexcept nogil
    cdef double last_outside(self, double outer, double inner, double level, double sign, double c) noexcept nogil
    cdef double minimise(self, Interval a, double c, double side, double g, double near, double* where) noexcept nogil
    cdef double minimise_convex(
        self, double p, double q, double c, double side, double g, double near, double* where
    ) noexcept nogil
    cdef Int shape(self, double* ends, Int count, double c) noexcept nogil
