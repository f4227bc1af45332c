"""Solve the small MIOs of neighbourhoods, on which a full solver would spend its time setting up."""
