"""Terms in a box as trees with sampled bands, and the MIO that holds them."""
