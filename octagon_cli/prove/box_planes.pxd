from octagon_cli.kernel_types cimport Flags, Int, Ints, Matrix, Reals
from octagon_cli.model.program cimport Program

cdef class BoxPlanes(Program):
    cdef Matrix box
    cdef Reals v, adjoint, blame, place, hint, full, loudest
    cdef Flags keeps_blame
    cdef Matrix lines, affine
    cdef Ints variable
    cdef double total, magnitude, rounding
    cdef bint has_operators

    cdef void forward(self) noexcept
    cdef void pass_on(self, Int arg, double weight) noexcept
    cdef double through_operator(self, Int slot, double weight) noexcept
    cdef double through_call(self, Int slot, double weight) noexcept
    cdef double share(self, Int slot, Int k, Int way) noexcept
    cdef void pass_blame(self, Int slot, Int way) noexcept
    cdef double backward(self, bint blames) noexcept
    cdef double absorbing(self, Int slot, double slope) noexcept
