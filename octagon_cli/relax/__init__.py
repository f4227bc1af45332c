"""This package holds all that is valid on a box: the factorable form, its cuts, and the persistent LP."""
