"""Estimates and uncertainty intervals of every output, with their Monte Carlo errors."""
