"""Run many model files, each under its own limits, on this machine or on a cluster."""
