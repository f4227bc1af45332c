"""Read study files, which join formulas with simulations and tables."""
