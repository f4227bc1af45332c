"""From a near-feasible point to a feasible and locally optimal one."""
