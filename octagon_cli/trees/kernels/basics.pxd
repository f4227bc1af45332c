from octagon_cli.kernel_types cimport Int
from octagon_cli.trees.kernels.workspace cimport Workspace

cdef double uniform(Workspace w) noexcept nogil
cdef Int pick(Workspace w, Int count) noexcept nogil
cdef void sort(Workspace w, Int m) noexcept nogil
cdef void add_moments(double* moments, double* row, Int size, double weight) noexcept nogil
cdef double factorise(double* moments, Int size, double* factor) noexcept nogil
cdef void fit_plane(double* moments, Int size, double* factor, double* plane) noexcept nogil

# Only what is defined here can be inlined into other modules.

cdef inline void copy(double* source, double* target, Int count) noexcept nogil:
    for j in range(count):
        target[j] = source[j]

cdef inline void clear(double* values, Int count) noexcept nogil:
    for j in range(count):
        values[j] = 0.0

cdef inline double side(double* h, double* row, Int size) noexcept nogil:  # h·(1, x) for a row (1, x, y)
    cdef double total = h[0]
    for j in range(1, size - 1):
        total += h[j] * row[j]
    return total
