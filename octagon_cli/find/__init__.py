"""Finders. They push the best value down, and never touch the bound."""
