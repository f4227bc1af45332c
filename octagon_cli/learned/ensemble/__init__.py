"""A sum of boosted trees with axis-parallel splits."""
