"""Run one solve under its limits: start the processes, handle signals, and gather the events into a Result."""
