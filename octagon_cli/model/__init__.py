"""The expression DAG, its operators, and the problem stated with them."""
