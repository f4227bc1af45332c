"""Read QPLIB's models, and match its solution files with them."""
