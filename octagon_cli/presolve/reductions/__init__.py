"""Reduce the model before the search: remove rows and variables, and record the way back."""
