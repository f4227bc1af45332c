"""Branch and bound for the small MIOs of neighbourhoods, on which a full solver spends its time setting up."""
