"""This package holds the expression DAG, its operators, and the problem that is stated with them."""
