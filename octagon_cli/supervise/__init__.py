"""One solve under its limits: processes, signals, and events gathered into a Result."""
