"""What all other parts share: the method interface, parameters, kernels, threads and tiles."""
