"""Start, reuse and end child processes on Linux, macOS and Windows. No other package starts one of octagon's own."""
