"""A hyperplane tree: an OCT-H for a yes/no output, and an ORT-H for a numeric one."""
