from octagon_cli.kernel_types cimport Int, Interval, Matrix, Reals

cdef class TrainedKernel:
    cdef readonly Int n
    cdef readonly double operations
    cdef public int sides
    cdef Reals low, high, x
    cdef Matrix slopes, shares, places, hints
    cdef double least[2]
    cdef double intercept[2]
    cdef bint known[2]
    cdef bint finite, prepared

    cdef double value(self, double* x) noexcept nogil
    cdef void bound(self, Int way) noexcept nogil
    cdef void narrow(self, Int way, double most) noexcept nogil
    cdef void load(self, Int* args, double* low, double* high) noexcept nogil
    cdef void require(self, Int way) noexcept nogil
    cdef double at(self, Int* args, double* v) noexcept nogil
    cdef double plane_minimum(self, double* slopes) noexcept nogil
