"""Solve LPs by a sparse simplex method, and turn their duals into bounds that hold under rounding."""
