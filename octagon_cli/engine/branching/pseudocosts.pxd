cimport cython
from octagon_cli.engine.records cimport Origin
from octagon_cli.kernel_types cimport Flags, Int, Matrix

@cython.final
cdef class Pseudocosts:
    cdef Flags integral
    cdef Matrix total, count, inferences, samples
    cdef double all_rates[2]
    cdef double all_counts[2]
    cdef double all_inferences, all_samples

    cdef void learn(self, Origin* origin, double bound) noexcept nogil
    cdef void count_inferences(self, Origin* origin, Int changes) noexcept nogil
    cdef double mean_rate(self, Int integral) noexcept nogil
    cdef double rate(self, Int way, Int slot) noexcept nogil
    cdef double observations(self, Int slot) noexcept nogil
    cdef double relative_inferences(self, Int way, Int slot) noexcept nogil
