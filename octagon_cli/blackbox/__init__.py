"""This package runs simulations, logs and counts their runs, and optimises them by a derivative-free search."""
