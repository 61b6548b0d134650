"""Outputs for reporting, added to any model. They are formed within each draw, so they get bands and screening."""
