cimport cython
from octagon_cli.kernel_types cimport Int, Ints, Matrix, Reals
from octagon_cli.model.program cimport Program

@cython.final
cdef class Scores(Program):
    cdef Ints column, slots, first_input, inputs
    cdef Reals full  # each slot's width at the root
    cdef Reals score

    cdef double width(self, Matrix box, Int slot) noexcept nogil
    cdef double part(self, Matrix box, Int parent, Int k) noexcept nogil
    cdef void fill(self, Matrix box, Reals point, Reals errors, double* weights, double gap) noexcept nogil
