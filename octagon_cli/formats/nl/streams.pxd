cimport cython

cdef class Stream:
    cdef readonly str place
    cdef readonly bytes data
    cdef readonly long position
    cdef long index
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
    cdef long _start, _end

    cpdef str letter(self)
    cdef Py_UCS4 token(self) except 0
    cdef int pair(self) except -1
    cpdef list record(self, str layout)
    @cython.final
    cdef int _at(self, long k) noexcept
    @cython.locals(k=long, start=long, end=long)
    cdef bint _next_line(self) noexcept
    @cython.locals(start=long)
    cdef long _plain_index(self, long k) noexcept
    @cython.locals(digits=long, count=long, scale=double)
    cdef long _plain_real(self, long k) noexcept
    cdef bint _ends_line(self, long k) noexcept
    @cython.locals(k=long, start=long)
    cpdef list fields(self, str layout)

cdef class BinaryStream(Stream):
    cdef bint _big_endian

    cpdef str letter(self)
    cdef Py_UCS4 token(self) except 0
    cdef int pair(self) except -1
    @cython.locals(bits=cython.ulonglong)
    cdef unsigned long long _bits(self, long size) except? 0
    @cython.locals(bits=cython.ulonglong, real=double)
    cdef double _real(self) except? -1
    @cython.locals(size=long)
    cpdef list fields(self, str layout)

cdef bint _is_blank(int byte) noexcept
