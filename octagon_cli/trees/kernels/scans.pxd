from octagon_cli.kernel_types cimport Int
from octagon_cli.trees.kernels.workspace cimport Workspace

cdef double GAIN

cdef struct Stop:  # a place on a walk
    double loss
    double key

cdef void measure(Workspace w, double* h) noexcept nogil
cdef double tally(Workspace w, double* h) noexcept nogil
cdef double scan(Workspace w, double* h, Int j, double loss, bint far) noexcept nogil
cdef double perturb(Workspace w, double* h, Int rounds) noexcept nogil
