"""All that simulations need: running them, logging and counting their runs, and the derivative-free search."""
