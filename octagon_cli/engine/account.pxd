cimport cython
from octagon_cli.kernel_types cimport Int

@cython.final
cdef class Account:
    cdef readonly str name
    cdef readonly Int calls, results
    cdef readonly double seconds
    cdef double began

    cpdef void start(self) noexcept nogil
    cpdef void stop(self, Int results) noexcept nogil
