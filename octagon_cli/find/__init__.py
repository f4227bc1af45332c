"""The finders are the primal heuristics: they push the best value down, and never touch the bound."""
