"""Harvested wood products: from national statistics, and as the end of a forest's harvest."""

from uncertainty.models.products.model import prepare

__all__ = ["prepare"]
