"""The mixed-integer linear problem: trees to disjunctions, and the python-mip back end."""
