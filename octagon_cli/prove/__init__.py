"""Provers. They push the bound up, and hand their relaxed points to the repair."""
