"""AMPL's .nl format, text and binary."""
