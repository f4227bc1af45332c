"""Find the permutations of the variables that leave a model as it is, and break them by ordering rows."""
