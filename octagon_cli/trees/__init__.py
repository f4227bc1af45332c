"""Hyperplane decision trees. This package knows arrays only."""
