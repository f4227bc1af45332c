cdef enum:  # the status of a variable, numbered as in HiGHS
    AT_LOWER = 0
    BASIC = 1
    AT_UPPER = 2
    AT_ZERO = 3  # nonbasic between two bounds that are both far

cdef enum:  # why a run of the simplex method ended
    OPTIMAL
    INFEASIBLE
    UNBOUNDED
    CUTOFF
    ITERATION_LIMIT
    FAILED

cdef enum:
    MOST_UPDATES = 100  # of the factors, before the basis is factorised anew
