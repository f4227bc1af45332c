cimport cython
from octagon_cli.engine.domain cimport Domain
from octagon_cli.engine.records cimport Bound, Origin
from octagon_cli.kernel_types cimport Int, Matrix

@cython.final
cdef class Split:
    cdef Matrix memory
    cdef Bound* changes[2]
    cdef Int length[2]
    cdef double bound[2]
    cdef Origin origin[2]
    cdef Int first

    cdef void begin(self, double bound) noexcept nogil
    cdef void add(self, Int way, Int key, double value) noexcept nogil
    cdef bint holds_witness(self, Int way, Domain domain) noexcept nogil

cdef bint impose(Domain domain, Bound* bounds, Int count) noexcept nogil
