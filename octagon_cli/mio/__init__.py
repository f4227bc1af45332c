"""Build and solve the mixed-integer linear problem (MIO), in which trees become disjunctions."""
