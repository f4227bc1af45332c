cimport cython
from octagon_cli.engine.account cimport Account
from octagon_cli.engine.cuts.cycles cimport OddCycles
from octagon_cli.engine.cuts.pool cimport CutPool
from octagon_cli.engine.cuts.rlt cimport RltCuts
from octagon_cli.engine.domain cimport Domain
from octagon_cli.engine.lp.persistent cimport PersistentLp
from octagon_cli.engine.lp_conflicts cimport LpConflicts
from octagon_cli.kernel_types cimport Int, Ints, Reals
from octagon_cli.relax.separation cimport TermSeparator

@cython.final
cdef class Relaxation:
    cdef readonly Domain domain
    cdef readonly PersistentLp lp
    cdef readonly TermSeparator terms
    cdef readonly CutPool pool
    cdef readonly OddCycles cycles
    cdef readonly RltCuts rlt
    cdef readonly Account solving, separating, fixing
    cdef LpConflicts lp_conflicts
    cdef Ints slots, integers, fractional
    cdef Reals point, raw, columns
    cdef public double bound
    cdef public Int depth
    cdef readonly Int fractionals
    cdef readonly double cutoff, worst
    cdef readonly bint solved, nonconvex
    cdef double constant, limit, past_work
    cdef Int rounds, cycle_cuts
    cdef bint cuts_terms, uses_reduced_costs

    cdef double lp_limit(self, double value) noexcept nogil
    cpdef void take_cutoff(self, double cutoff) noexcept nogil
    cdef void check_rows(self, const char* step, Int first) noexcept nogil
    cdef void check_bound(self, double bound) noexcept nogil
    cdef void added(self, const char* step, Int first, bint local) noexcept nogil
    cdef void load_box(self) noexcept nogil
    cdef double lp_bound(self, Int iterations) noexcept nogil
    cdef bint propagate(self, const char* step, bint alive) noexcept nogil
    cdef bint tighten_by_reduced_costs(self, double room) noexcept nogil
    cdef void anticipate(self, Int mark) noexcept nogil
    cdef void separate_products(self) noexcept nogil
    cdef Int separate(self) noexcept nogil
    cdef bint clip(self) noexcept nogil
    cdef void take_middle(self) noexcept nogil
    cdef bint round_paid(self, double before) noexcept nogil
    cdef Int patience(self) noexcept nogil
    cdef bint solve(self, double allowed, Int most_rounds) noexcept nogil
    cdef double work(self) noexcept nogil
