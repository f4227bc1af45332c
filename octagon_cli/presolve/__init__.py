"""Presolve turns the problem as stated into what the trees learn: objective, bounds, terms and convexity."""
