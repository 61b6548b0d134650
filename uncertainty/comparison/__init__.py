"""Comparison of scenarios within each draw (common random numbers)."""
