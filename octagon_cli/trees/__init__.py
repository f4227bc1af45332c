"""Train, evaluate and store decision trees with hyperplane splits. This package knows only arrays, not models."""
