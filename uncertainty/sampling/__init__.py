"""Distributions, their dependence, and the keyed random streams that feed them."""
