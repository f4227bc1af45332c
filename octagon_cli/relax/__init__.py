"""This package holds all that is valid on a box: the factorable form and the cuts of its terms."""
