"""An IPCC category table as a model: emission = estimate × activity multiplier × factor multiplier."""

from uncertainty.models.categories.model import prepare

__all__ = ["prepare"]
