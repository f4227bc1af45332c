"""This package holds the provers. They push the dual bound up, and hand their relaxed points to the repair."""
