"""Running model files: one under its limits, or many, here or on a cluster."""
