"""The driver, the schedule and the paper's pass."""
