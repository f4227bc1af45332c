cimport cython

cdef class Stream:
    cdef readonly str place
    cdef readonly bytes data
    cdef readonly Py_ssize_t position
    cdef Py_ssize_t index
    cdef double real
    cdef object integer

    cpdef str letter(self)
    cpdef list fields(self, str layout)
    cpdef list record(self, str layout)
    cdef Py_UCS4 token(self) except 0
    cdef Py_UCS4 _any_token(self) except 0
    cdef int pair(self) except -1
    cdef int _any_pair(self) except -1
    cdef int _keep(self, object integer) except -1
    cdef object stated(self)

cdef class TextStream(Stream):
    cdef Py_ssize_t _start, _end

    cpdef str letter(self)
    cdef Py_UCS4 token(self) except 0
    cdef int pair(self) except -1
    cpdef list record(self, str layout)
    @cython.final
    cdef int _at(self, Py_ssize_t k) noexcept
    @cython.locals(k=Py_ssize_t, start=Py_ssize_t, end=Py_ssize_t)
    cdef bint _next_line(self) noexcept
    @cython.locals(start=Py_ssize_t)
    cdef Py_ssize_t _plain_index(self, Py_ssize_t k) noexcept
    @cython.locals(digits=Py_ssize_t, count=Py_ssize_t, scale=double)
    cdef Py_ssize_t _plain_real(self, Py_ssize_t k) noexcept
    cdef bint _ends_line(self, Py_ssize_t k) noexcept
    @cython.locals(k=Py_ssize_t, start=Py_ssize_t)
    cpdef list fields(self, str layout)

cdef class BinaryStream(Stream):
    cdef bint _big_endian

    cpdef str letter(self)
    cdef Py_UCS4 token(self) except 0
    cdef int pair(self) except -1
    @cython.locals(bits=cython.ulonglong)
    cdef unsigned long long _bits(self, Py_ssize_t size) except? 0
    @cython.locals(bits=cython.ulonglong, real=double)
    cdef double _real(self) except? -1
    @cython.locals(size=Py_ssize_t)
    cpdef list fields(self, str layout)

cdef bint _is_blank(int byte) noexcept
