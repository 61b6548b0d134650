"""A plain, batched NumPy twin of each kernel, which the tests and the benchmarks share."""
