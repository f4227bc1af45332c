cimport cython

from octagon_cli.model.nodes cimport Nodes, Terms

@cython.final
cdef class Graph:
    cdef Nodes _nodes
    cdef public bint as_written
    cdef readonly list op
    cdef readonly object args, data

    cdef Py_ssize_t _node(self, str op, tuple args, double value=*) except -1
    cpdef Py_ssize_t constant(self, double value) except -1
    cpdef Py_ssize_t variable(self, Py_ssize_t index) except -1
    cpdef object value_of(self, Py_ssize_t node)
    @cython.locals(listed=Terms)
    cpdef Py_ssize_t sum(self, object terms, double constant=*) except -1
    cdef double _stage(self, double weight, Py_ssize_t node, double constant) except? -1
    cdef Py_ssize_t _close_sum(self, double constant) except -1
    cdef Py_ssize_t sum_of(self, Terms terms, Py_ssize_t start, double constant) except -1
    cdef Py_ssize_t _pair(self, Py_ssize_t a, double weight, Py_ssize_t b) except -1
    cpdef Py_ssize_t add(self, Py_ssize_t a, Py_ssize_t b) except -1
    cpdef Py_ssize_t subtract(self, Py_ssize_t a, Py_ssize_t b) except -1
    cpdef Py_ssize_t times(self, Py_ssize_t a, Py_ssize_t b) except -1
    cdef Py_ssize_t operation(self, str op, Py_ssize_t a, Py_ssize_t b) except -1
    cdef Py_ssize_t _plain(self, str op, Py_ssize_t a, Py_ssize_t b) except -1
    cdef bint is_constant(self, Py_ssize_t node) except -1
    cpdef Py_ssize_t scale(self, double weight, Py_ssize_t a, double constant=*) except -1
    cdef bint _is_multiple(self, Py_ssize_t node) except -1
    cpdef (double, Py_ssize_t) factor(self, Py_ssize_t node) except *
    cdef Py_ssize_t _product(self, Py_ssize_t a, Py_ssize_t b) except -1
    @cython.locals(c=double)
    cdef Py_ssize_t _power(self, Py_ssize_t a, Py_ssize_t b) except -1
    cdef bint _divides_by_constant(self, Py_ssize_t node) except -1
    cdef double _open(self, Py_ssize_t root, Terms leaves) except? -1
    cdef Py_ssize_t _from_leaves(self, Terms leaves, double constant) except -1
    cpdef Py_ssize_t flat(self, Py_ssize_t node) except -1
    cpdef Py_ssize_t flat_sum(self, Py_ssize_t root, Terms terms, Py_ssize_t start, Py_ssize_t end) except -1
    cdef bint _is_flat_sum(self, Py_ssize_t node) except -1
    @cython.locals(reached=bytearray, node=Py_ssize_t)
    cpdef list nonlinear_variables(self, object roots)
    @cython.locals(node=Py_ssize_t)
    cpdef list below(self, object roots, object stop=*)
