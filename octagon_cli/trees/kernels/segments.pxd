from octagon_cli.kernel_types cimport Matrix
from octagon_cli.trees.kernels.workspace cimport Workspace

cdef void segment(Workspace w, double* tree, Matrix least, Matrix starts) noexcept nogil
