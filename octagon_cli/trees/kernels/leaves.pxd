from octagon_cli.trees.kernels.workspace cimport Workspace

cdef bint remove_plane(Workspace w) noexcept nogil
cdef void fit_leaves(Workspace w, double* tree) noexcept nogil
