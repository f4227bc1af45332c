"""From the problem as stated to what the trees learn: objective, bounds, terms, convexity."""
