# The functions of HiGHS's C interface that the persistent LP calls at every step.
ctypedef int (*Ask)(void*) noexcept nogil
ctypedef int (*AddRows)(void*, int, double*, double*, int, int*, int*, double*) noexcept nogil
ctypedef int (*DeleteRange)(void*, int, int) noexcept nogil
ctypedef int (*DeleteMask)(void*, int*) noexcept nogil
ctypedef int (*ChangeBounds)(void*, int, int*, double*, double*) noexcept nogil
ctypedef int (*ChangeCosts)(void*, int, int, double*) noexcept nogil
ctypedef int (*GetSolution)(void*, double*, double*, double*, double*) noexcept nogil
ctypedef int (*GetRay)(void*, int*, double*) noexcept nogil
ctypedef int (*Basis)(void*, int*, int*) noexcept nogil
ctypedef int (*GetCount)(void*, char*, int*) noexcept nogil

cdef struct Api:
    Ask run, status, clear, destroy
    AddRows add_rows
    DeleteRange delete_range
    DeleteMask delete_mask
    ChangeBounds change_bounds
    ChangeCosts change_costs
    GetSolution get_solution
    GetRay get_ray
    Basis get_basis, set_basis
    GetCount get_count
