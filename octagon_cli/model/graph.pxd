cimport cython

from octagon_cli.model.nodes cimport Nodes, Terms

@cython.final
cdef class Graph:
    cdef Nodes _nodes
    cdef public bint as_written
    cdef readonly list op
    cdef readonly object args, data

    cdef long _node(self, str op, tuple args, double value=*) except -1
    cpdef long constant(self, double value) except -1
    cpdef long variable(self, long index) except -1
    cpdef object value_of(self, long node)
    @cython.locals(listed=Terms)
    cpdef long sum(self, object terms, double constant=*) except -1
    cdef double _stage(self, double weight, long node, double constant) except? -1
    cdef long _close_sum(self, double constant) except -1
    cdef long sum_of(self, Terms terms, long start, double constant) except -1
    cdef long _pair(self, long a, double weight, long b) except -1
    cpdef long add(self, long a, long b) except -1
    cpdef long subtract(self, long a, long b) except -1
    cpdef long times(self, long a, long b) except -1
    cdef long operation(self, str op, long a, long b) except -1
    cdef long _plain(self, str op, long a, long b) except -1
    cdef bint is_constant(self, long node) except -1
    cpdef long scale(self, double weight, long a, double constant=*) except -1
    cdef bint _is_multiple(self, long node) except -1
    cpdef (double, long) factor(self, long node) except *
    cdef long _product(self, long a, long b) except -1
    @cython.locals(c=double)
    cdef long _power(self, long a, long b) except -1
    cdef bint _divides_by_constant(self, long node) except -1
    cdef double _open(self, long root, Terms leaves) except? -1
    cdef long _from_leaves(self, Terms leaves, double constant) except -1
    cpdef long flat(self, long node) except -1
    cpdef long flat_sum(self, long root, Terms terms, long start, long end) except -1
    cdef bint _is_flat_sum(self, long node) except -1
    @cython.locals(reached=bytearray, node=long)
    cpdef list nonlinear_variables(self, object roots)
    @cython.locals(node=long)
    cpdef list below(self, object roots, object stop=*)
