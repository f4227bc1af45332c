# The C types of the compiled modules. Their sources name these, so that the annotations are also valid for mypy.
ctypedef Py_ssize_t Int  # as numpy's int; a long has only 32 bits on Windows
ctypedef double[::1] Reals
ctypedef double[:, ::1] Matrix
ctypedef Py_ssize_t[::1] Ints
ctypedef int[::1] Indices
ctypedef unsigned char[::1] Flags

cdef struct Interval:  # empty if low > high
    double low
    double high

ctypedef Interval* Intervals

cdef struct Activity:  # the least value of a sum is value + rest, unless some summands are unbounded
    double value
    double rest  # the rounding errors, rounded down
    double size  # of the summands, if any was rounded
    Int unbounded
    Int last  # of those summands
