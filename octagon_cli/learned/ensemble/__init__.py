"""An ensemble is a sum of boosted trees with axis-parallel splits."""
