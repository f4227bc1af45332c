"""Functions with no formula: simulations, which are run, and tables, which are learned."""
