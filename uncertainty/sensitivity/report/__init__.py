"""The chapters on what drives an uncertainty interval, and those of a screening."""
