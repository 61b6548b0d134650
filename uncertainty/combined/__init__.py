"""Several models in one study: their names, and the sum of their net emissions in each draw."""
