cimport cython
from octagon_cli.engine.cuts.base cimport Base
from octagon_cli.engine.cuts.covers cimport Covers
from octagon_cli.engine.cuts.inequality cimport Inequality
from octagon_cli.kernel_types cimport Flags, Int, Ints, Matrix, Reals
from octagon_cli.model.rows cimport Rows

@cython.final
cdef class Generation:
    cdef readonly Rows rows, cuts
    cdef readonly Int n
    cdef Int longest
    cdef Matrix ends
    cdef Reals x
    cdef Flags integral
    cdef Ints variable_bound
    cdef Reals variable_weight, distance
    cdef Inequality sum, other
    cdef Base base
    cdef Covers covers

    cdef void describe_rows(self) noexcept
    cdef void find_variable_bounds(self) noexcept
    cdef void add(self, Int i, double factor) noexcept
    cdef void substitute_variable_bounds(self, double sign) noexcept
    cdef bint state_base(self, double sign) noexcept
    cdef bint keep_cut(self) noexcept
    cdef bint round(self, double sign) noexcept
    cdef bint cover(self, double sign) noexcept
