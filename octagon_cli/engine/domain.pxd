cimport cython
from octagon_cli.engine.account cimport Account
from octagon_cli.engine.analysis cimport Analysis
from octagon_cli.engine.conflicts cimport Conflicts
from octagon_cli.engine.disjunctions cimport Disjunctions
from octagon_cli.kernel_types cimport Flags, Int, Matrix, Reals
from octagon_cli.presolve.sweeps cimport Sweeps
from octagon_cli.presolve.trail cimport Trail

@cython.final
cdef class Domain:
    cdef Sweeps sweeps
    cdef Trail trail
    cdef Conflicts conflicts
    cdef Analysis analysis
    cdef Disjunctions disjunctions
    cdef Matrix box, root
    cdef Flags integral
    cdef Int objective
    cdef Int level  # the position of the last decision on the trail
    cdef double cutoff, least_cutoff
    cdef readonly bint exhausted  # whether the root holds no point below the cutoff
    cdef bint learning
    cdef bint watching, watched  # whether there is a witness, and whether it lies in this node
    cdef readonly object watch
    cdef Reals witness
    cdef readonly Account propagation, learned

    cdef bint tighten(self, Int key, double bound, Int reason) noexcept nogil
    cdef void check(self, const char* step, bint alive) noexcept nogil
    cdef bint propagate(self, const char* step, bint alive) noexcept nogil
    cdef void check_conflict(self) noexcept nogil
    cdef void learn(self) noexcept nogil
    cdef void undo(self, Int mark) noexcept nogil
    cdef void commit(self) noexcept nogil
    cdef double work(self) noexcept nogil
