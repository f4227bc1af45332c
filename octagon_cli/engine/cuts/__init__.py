"""Separate the cuts that follow from integrality, each safe under rounding, and keep them in a pool."""
