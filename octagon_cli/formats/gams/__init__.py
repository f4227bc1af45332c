"""Scalar GAMS."""
