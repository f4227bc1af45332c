from octagon_cli.kernel_types cimport Flags, Int, Interval, Intervals, Ints, Reals

cdef enum:  # the codes of slots that are no operator of the table
    CONSTANT = -1
    VARIABLE = -2
    SUM = -3
    CALL = -4

cdef class Program:
    cdef Int size
    cdef Ints code, start, args
    cdef Reals weights, constant
    cdef void* rule[64]
    cdef readonly dict kernels
    cdef Ints kernel

    cdef double compute(self, Int slot, double* v) noexcept nogil
    cdef void pull_back(self, Int slot, double* v, double* adjoint, unsigned char* reached) noexcept nogil
    cdef void gather(self, Int slot, double* low, double* high, Intervals box) noexcept nogil
