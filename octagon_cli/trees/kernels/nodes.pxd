from octagon_cli.kernel_types cimport Int
from octagon_cli.trees.kernels.workspace cimport Workspace

cdef Int descend(double* tree, Int size, Int node, double* row) noexcept nogil
cdef bint is_under(Int node, Int ancestor) noexcept nogil
cdef Int gather(Workspace w, Int node) noexcept nogil
cdef void to_local(Workspace w, double* h, double* local) noexcept nogil
cdef void to_global(Workspace w, double* local, double* h) noexcept nogil
cdef void route_both_ways(Workspace w, Int node) noexcept nogil
cdef void reassign(Workspace w, Int node) noexcept nogil

cdef inline bint is_split(double* tree, Int size, Int node) noexcept nogil:
    return tree[node * size + size - 1] > 0.0
