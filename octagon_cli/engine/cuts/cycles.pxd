cimport cython
from octagon_cli.engine.account cimport Account
from octagon_cli.kernel_types cimport Flags, Indices, Int, Ints, Reals
from octagon_cli.model.rows cimport Rows

@cython.final
cdef class OddCycles:
    cdef readonly Account account
    cdef public bint active  # the root switches it on where it pays
    cdef readonly Int vertices, edges, effort
    cdef Ints vertex_column, edge_column, tail, head
    cdef Ints first, incident, neighbour  # the edges at each vertex, and their other ends
    cdef Reals value, distance
    cdef Ints previous, through  # the last state and edge on the path to each state
    cdef Ints reached, heap, place, stamp, table
    cdef Int count, waiting, source, stamps
    cdef Reals dense, weights  # the cut that is being made
    cdef Indices columns
    cdef Flags listed
    cdef Int length, key
    cdef double side

    cdef void sift_up(self, Int state, Int at) noexcept nogil
    cdef Int pop(self) noexcept nogil
    cdef void reach(self, Int state, double distance, Int previous, Int edge) noexcept nogil
    cdef void add(self, Int column, double weight) noexcept nogil
    cdef void add_edge(self, Int edge, Int odd) noexcept nogil
    cdef bint cut(self, Int one, Int other, Int edge, Int odd, Rows rows) noexcept nogil
    cdef void search(self, Int source, Rows rows) noexcept nogil
    cdef bint is_fractional(self, Int vertex) noexcept nogil
    cdef Int separate(self, Reals x, Rows rows, Int most, double effort) noexcept nogil
