"""Choose where to evaluate a function, as points of the unit cube. This package knows arrays only."""
