cimport cython
from octagon_cli.kernel_types cimport Flags, Indices, Int, Interval, Ints, Matrix, Reals
from octagon_cli.model.program cimport Program
from octagon_cli.model.rows cimport Rows

@cython.final
cdef class TermSeparator(Program):
    cdef Ints column, column_slots, slots, sides, needed, held, first_input, inputs, first_inner
    cdef Reals scale, shift, values
    cdef Int elementary
    cdef Ints inner  # the slots between a convex term's inputs and its value
    cdef Flags integral, is_norm, is_argument
    cdef Ints indicator  # a binary slot that fixes a term's argument, or −1
    cdef Matrix off  # the indicator's value that fixes the argument, and the argument's value then
    cdef Matrix at_point, adjoint  # an interval in each row
    cdef Indices cut_columns
    cdef Reals cut_weights  # the low ends of their intervals, until `choose_weights`
    cdef Reals highest
    cdef Int length
    cdef double side, size_of_side
    cdef Ints due  # the sides of each term that may still need a cut at the measured point
    cdef Reals wanted  # the violation that such a cut must have
    cdef Reals depths, needed_errors
    cdef double worst, deepest
    cdef Int attempts, measured  # the cuts that were tried and the terms that were evaluated: measures of work

    cdef void fill_slots(self, Reals x, Matrix box, Reals v) noexcept nogil
    cdef void begin(self, double side) noexcept nogil
    cdef void term(self, Int slot, double low, double high) noexcept nogil
    cdef void choose_weights(self, Matrix box) noexcept nogil
    cdef double finish(self, Rows rows, Reals v, Matrix box, double wanted) noexcept nogil
    cdef void plane(self, Int t, double side, Reals v, Matrix box, double share) noexcept nogil
    cdef void trained_plane(self, Int slot, Int way, Matrix box) noexcept nogil
    cdef double between_integers(self, void* rule, Interval* ends, double* x, double side, double* g) noexcept nogil
    cdef double convex_value(self, Int t, Reals v, Matrix box) noexcept nogil
    cdef void enclose_gradient(self, Int t, Reals v, Matrix box, double share) noexcept nogil
    cdef void tangent(self, Int t, double side, Reals v, Matrix box, double share) noexcept nogil
    cdef double error(self, Int t, Reals v, Matrix box) noexcept nogil
    cdef bint cut(self, Int t, Int way, Rows rows, Reals v, Matrix box, double wanted) noexcept nogil
    cdef void measure(self, Reals v, Matrix box) noexcept nogil
    cdef void separate_globally(self, Rows rows, Reals v, Matrix box, Matrix root) noexcept nogil
    cdef void separate_locally(self, Rows rows, Reals v, Matrix box) noexcept nogil
    cdef void find_errors(self, Reals v, Matrix box) noexcept nogil
