"""Read and write the LP format of CPLEX, with the dialects of other solvers."""
