"""Which model a study asks for."""

import importlib

from uncertainty.models.protocol import Model
from uncertainty.study.schema import Study

_MODULES = {"inventory": "forest", "products": "products", "model": "function", "categories": "categories"}


def build_model(study: Study) -> Model:
    """Read the study's data and prepare its model: `prepare(study)` of the first section that is present."""
    name = next(module for section, module in _MODULES.items() if getattr(study, section, None))
    model: Model = importlib.import_module(f"uncertainty.models.{name}").prepare(study)
    return model
