"""These local solvers turn a nearly feasible point into a feasible and locally optimal one."""
