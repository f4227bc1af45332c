from octagon_cli.kernel_types cimport Interval

cdef double below(double v) noexcept nogil
cdef double above(double v) noexcept nogil
cdef double sum_down(double a, double b) noexcept nogil
cdef double product_down(double a, double b) noexcept nogil
cdef double quotient_down(double a, double b) noexcept nogil
cdef Interval meet(Interval a, Interval b) noexcept nogil
cdef Interval hull(Interval a, Interval b) noexcept nogil
cdef Interval negative(Interval a) noexcept nogil
cdef Interval add(Interval a, Interval b) noexcept nogil
cdef Interval shift(Interval a, double c) noexcept nogil
cdef Interval scale(Interval a, double c) noexcept nogil
cdef Interval product(Interval a, Interval b) noexcept nogil
cdef Interval quotient(Interval a, Interval b, Interval within) noexcept nogil
cdef Interval factor(Interval w, Interval b, Interval within) noexcept nogil
