"""Read Pyomo models from memory."""
