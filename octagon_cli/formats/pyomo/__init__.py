"""Pyomo models in memory."""
