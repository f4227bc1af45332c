cimport cython

cdef void* _resized(void* block, long size) except NULL

@cython.final
cdef class Terms:
    cdef long* keys
    cdef double* weights
    cdef long size, room

    cpdef int append(self, double weight, long key) except -1
    cdef int push(self, double weight, long node, long turn) except -1
    cdef long top(self) noexcept
    cdef double pop(self) noexcept
    @cython.locals(k=long, child=long)
    cdef void _sift_down(self, long key, double weight) noexcept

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
    cdef long size, room, end, edge_room

    cdef int _grow(self) except -1
    cdef str kind(self, long node)
    cdef long count(self, long node) noexcept
    cdef long arg(self, long node, long k) noexcept
    cdef double weight(self, long node, long k) noexcept
    cdef void begin(self) noexcept
    cdef int stage(self, double weight, long node) except -1
    @cython.locals(code=cython.ulonglong)
    cdef unsigned int _hash(self, str op, double value) except? 0
    cdef bint _is_staged(self, long node, str op, double value) except -1
    @cython.locals(slot=long, mask=long)
    cdef long close(self, str op, double value) except -1
    cdef tuple args(self, long node)
    cdef object data(self, long node)

@cython.final
cdef class Column:
    cdef Nodes _nodes
    cdef bint _of_args
    cdef list _made

@cython.locals(bits=cython.ulonglong)
cdef unsigned long long _bits(double value) noexcept
cdef unsigned long long _mixed(unsigned long long code, unsigned long long word) noexcept
