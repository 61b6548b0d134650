"""Stocks that come from a small table with standard errors: regeneration, dead wood and soil."""
