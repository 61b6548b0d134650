"""Sensitivity analysis: the error budget, the delta method, and screening by Morris' and Sobol' methods.

The IPCC's type A and type B sensitivities of a trend are in `uncertainty/ipcc/type_a_b_sensitivity.py`.
"""
