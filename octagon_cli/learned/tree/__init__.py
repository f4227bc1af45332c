"""This kind of model is a hyperplane tree: an OCT-H for a yes/no output, and an ORT-H for a numeric one."""
