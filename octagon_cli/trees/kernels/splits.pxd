from octagon_cli.trees.kernels.workspace cimport Workspace

cdef double choose_split(Workspace w, double loss, bint is_leaf) noexcept nogil
