"""Scenarios side by side: their paired differences, the odds that one beats another, and the year it overtakes."""
