"""Sensitivity analysis: the error budget, the delta method, and screening by Morris' and Sobol' methods."""
