"""This is the branch-and-cut engine: its domain, LP, cuts, conflicts, branching rules and tree search."""
