"""Choose how to split a node, with one file for each branching rule."""
