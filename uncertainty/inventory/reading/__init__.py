"""From a user's tables to a checked `Inventory`: a layout lists each survey, and all that follows is shared."""

from uncertainty.inventory.reading.assembly import read_inventory

__all__ = ["read_inventory"]
