"""The report of `optimize`: the frontier, its schedules, and what the uncertainty does to them."""
