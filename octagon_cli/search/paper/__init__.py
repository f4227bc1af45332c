"""The paper's method: one tree for each whole constraint, one MIO, one descent."""
