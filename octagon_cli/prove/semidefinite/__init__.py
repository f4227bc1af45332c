"""Bound a quadratically constrained quadratic program (QCQP) by its semidefinite relaxation, or by the dual of that."""
