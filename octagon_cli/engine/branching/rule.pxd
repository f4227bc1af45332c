from octagon_cli.engine.account cimport Account
from octagon_cli.engine.branching.pseudocosts cimport Pseudocosts
from octagon_cli.engine.branching.split cimport Split
from octagon_cli.engine.domain cimport Domain
from octagon_cli.engine.relaxation cimport Relaxation
from octagon_cli.kernel_types cimport Int, Ints, Reals

cdef class Rule:
    cdef Relaxation relaxation
    cdef Domain domain
    cdef Split split
    cdef Pseudocosts costs
    cdef readonly Account account
    cdef Ints candidates
    cdef Reals scores
    cdef double strong_work

    cdef bint choose(self, bint strong) noexcept nogil
    cdef void state(self, Int slot) noexcept nogil
    cdef double known_score(self, Int slot) noexcept nogil
    cdef double least_gain(self) noexcept nogil
    cdef double try_child(self, Int way, bint anticipates) noexcept nogil
    cdef void strongest(self, Int count, bint anticipates) noexcept nogil
