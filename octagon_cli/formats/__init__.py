"""Read and write file formats. This package turns bytes into models and back, and does nothing else."""
