"""Design-based estimators: totals, ratios and their sampling errors."""
