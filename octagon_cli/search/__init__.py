"""The drivers: the paper's single pass, the refining search, and the process that watches them."""
