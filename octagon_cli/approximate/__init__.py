"""Approximate the terms in a box by trees with bands, and build the MIO that holds them."""
