cimport cython
from octagon_cli.engine.lp.basis cimport Basis
from octagon_cli.engine.lp.dual cimport DualSimplex
from octagon_cli.engine.lp.duality cimport DualBound
from octagon_cli.engine.lp.primal cimport PrimalSimplex
from octagon_cli.kernel_types cimport Flags, Int, Ints, Matrix, Reals
from octagon_cli.model.rows cimport Rows

@cython.final
cdef class PersistentLp:
    cdef readonly Rows rows
    cdef readonly Int n
    cdef readonly Int fixed  # how many of the first rows are never dropped
    cdef readonly Int solves, fallbacks
    cdef Basis basis
    cdef DualSimplex dual
    cdef PrimalSimplex primal
    cdef DualBound dual_bound
    cdef object budget
    cdef Reals cost, zeros, x, y
    cdef Matrix ends
    cdef double unit  # the simplex method sees the cost divided by this
    cdef double value  # the least Lagrangian of the last duals or ray
    cdef double estimate  # the last solve's objective, which is no proof
    cdef double other_work, wasted, charged
    cdef bint has_point, by_ray
    cdef Ints ages
    cdef Flags local, dropped
    cdef Flags marked_status
    cdef Reals marked_weights, marked_reduced
    cdef Int marked_rows, marked_size, marked_version
    cdef bint marked_priced

    cdef void grow(self) noexcept nogil
    cdef void load_rows(self, bint local) noexcept nogil
    cdef void truncate(self, Int count) noexcept nogil
    cdef void load_cost(self) noexcept nogil
    cdef void load_bounds(self, double reach) noexcept nogil
    cdef Int run(self, Int iterations, double cutoff) noexcept nogil
    cdef double safe_bound(self, double enough) noexcept nogil
    cdef double take_solution(self, double enough) noexcept nogil
    cdef double verify_ray(self) noexcept nogil
    cdef double take_ray(self) noexcept nogil
    cdef double fall_back(self, bint warm)
    cdef double optimise(self, Int iterations, double cutoff) noexcept nogil
    cdef bint is_idle(self, Int i, Int age) noexcept nogil
    cdef void drop_cuts(self, Int age) noexcept nogil
    cdef void mark(self) noexcept nogil
    cdef void rewind(self) noexcept nogil
    cdef double work(self) noexcept nogil
