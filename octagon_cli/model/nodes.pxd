cimport cython

cdef void* _resized(void* block, Py_ssize_t size) except NULL

@cython.final
cdef class Terms:
    cdef Py_ssize_t* keys
    cdef double* weights
    cdef Py_ssize_t size, room

    cpdef int append(self, double weight, Py_ssize_t key) except -1
    cdef int push(self, double weight, Py_ssize_t node, Py_ssize_t turn) except -1
    cdef Py_ssize_t top(self) noexcept
    cdef double pop(self) noexcept
    @cython.locals(k=Py_ssize_t, child=Py_ssize_t)
    cdef void _sift_down(self, Py_ssize_t key, double weight) noexcept

@cython.final
cdef class Nodes:
    cdef list op, calls
    cdef dict call_numbers
    cdef double* values
    cdef unsigned int* first
    cdef int* flat
    cdef unsigned int* hashes
    cdef int* edges
    cdef double* weights
    cdef int* slots
    cdef Py_ssize_t size, room, end, edge_room

    cdef int _grow(self) except -1
    cdef str kind(self, Py_ssize_t node)
    cdef Py_ssize_t count(self, Py_ssize_t node) noexcept
    cdef Py_ssize_t arg(self, Py_ssize_t node, Py_ssize_t k) noexcept
    cdef double weight(self, Py_ssize_t node, Py_ssize_t k) noexcept
    cdef void begin(self) noexcept
    cdef int stage(self, double weight, Py_ssize_t node) except -1
    @cython.locals(code=cython.ulonglong)
    cdef unsigned int _hash(self, str op, double value) except? 0
    cdef bint _is_staged(self, Py_ssize_t node, str op, double value) except -1
    @cython.locals(slot=Py_ssize_t, mask=Py_ssize_t)
    cdef Py_ssize_t close(self, str op, double value) except -1
    cdef tuple args(self, Py_ssize_t node)
    cdef object data(self, Py_ssize_t node)

@cython.final
cdef class Column:
    cdef Nodes _nodes
    cdef bint _of_args
    cdef list _made

@cython.locals(bits=cython.ulonglong)
cdef unsigned long long _bits(double value) noexcept
cdef unsigned long long _mixed(unsigned long long code, unsigned long long word) noexcept
