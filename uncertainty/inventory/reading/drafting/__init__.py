"""Draft a study for a user's own files. Every guess is written down, with a comment that asks to check it."""

from uncertainty.inventory.reading.drafting.study import draft_study

__all__ = ["draft_study"]
