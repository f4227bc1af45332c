"""Models that are built of radial kernels: the mean and the deviation of a Gaussian process, and an SVM."""
