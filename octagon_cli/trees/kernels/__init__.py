"""These are the compiled kernels of tree training. They allocate nothing: all memory is in one Workspace."""
