from octagon_cli.kernel_types cimport Int

cdef double profile(Int kind, double s, double* slope) noexcept nogil
