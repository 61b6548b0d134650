"""Greenhouse-gas reporting after the IPCC (2006): category tables, Approaches 1 and 2, and accounting."""
