"""Read the MPS format, fixed and free, with its quadratic, SOS and indicator sections."""
