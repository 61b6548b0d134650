"""A forest that is known from a report's totals: carbon or volume by species and age, or stems by diameter."""
