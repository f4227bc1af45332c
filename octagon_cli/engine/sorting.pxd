from octagon_cli.kernel_types cimport Int

cdef void sort(double* keys, Int* items, Int count) noexcept nogil
