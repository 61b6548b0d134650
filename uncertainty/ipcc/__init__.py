"""Greenhouse-gas reporting after the IPCC (2006): category tables, Approaches 1 and 2, and accounting.

`approach1` has the error propagation, `type_a_b_sensitivity` the type A and type B sensitivities of the trend,
`approach2` the Monte Carlo statistics, and `key_categories` the ranking. `tables` joins them into Tables 3.2 and 3.3.
"""
