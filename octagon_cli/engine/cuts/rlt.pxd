cimport cython
from octagon_cli.engine.account cimport Account
from octagon_cli.engine.cuts.inequality cimport Inequality
from octagon_cli.kernel_types cimport Int, Ints, Matrix, Reals
from octagon_cli.model.rows cimport Rows

@cython.final
cdef class RltCuts:
    cdef readonly Account account
    cdef public bint active  # the root switches it on where it pays
    cdef readonly Int count, effort
    cdef Rows rows
    cdef Ints slots, row, factor
    cdef Ints first, product  # from first[c] on, the column of each entry's product with the factor, or −1
    cdef Matrix ends  # the bounds of the columns
    cdef Inequality cut
    cdef Int turn

    cdef Int corner(self, Int j, Int y, double weight, Reals x) noexcept nogil
    cdef double efficacy(self, Int c, double sign, Int end, Reals x) noexcept nogil
    cdef void state(self, Int c, double sign, Int end, Reals x) noexcept nogil
    cdef bint keep(self, Reals x, Rows cuts) noexcept nogil
    cdef Int separate(self, Reals x, Matrix box, Rows cuts, Int most, double effort) noexcept nogil
