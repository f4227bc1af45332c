cimport cython
from octagon_cli.engine.domain cimport Domain
from octagon_cli.engine.lp.persistent cimport PersistentLp
from octagon_cli.kernel_types cimport Int, Ints, Reals

@cython.final
cdef class LpConflicts:
    cdef Domain domain
    cdef Ints slots, columns, positions
    cdef Reals losses

    cdef Int relax(self, PersistentLp lp, double slack) noexcept nogil
    cdef void analyse(self, PersistentLp lp, double limit) noexcept nogil
