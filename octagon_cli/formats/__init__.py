"""File formats: bytes in or out, nothing else."""
