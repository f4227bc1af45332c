cimport cython
from cpython.pythread cimport PyThread_type_lock
from octagon_cli.engine.records cimport Node
from octagon_cli.kernel_types cimport Int

cdef struct Nodes:  # a list that grows
    Node** at
    Int count
    Int room

cdef bint append(Nodes* nodes, Node* node) noexcept nogil
cdef double least_bound(Nodes* nodes) noexcept nogil
cdef void release(Nodes* nodes) noexcept nogil

@cython.final
cdef class NodeQueue:
    cdef PyThread_type_lock lock
    cdef Nodes heap, stack
    cdef double memory, bytes, lowest
    cdef readonly double undecided
    cdef public double cutoff
    cdef public bint paused
    cdef public Int threads

    cdef bint is_full(self) noexcept nogil
    cdef bint is_short(self) noexcept nogil
    cdef void give_up(self, double bound) noexcept nogil
    cdef void push(self, Node* node) noexcept nogil
    cdef Node* take_best(self) noexcept nogil
    cdef Node* pop(self) noexcept nogil
