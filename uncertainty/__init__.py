"""Monte Carlo uncertainty for forest carbon. Names are imported on first use, so that the command starts fast."""

import importlib
from typing import Any

from uncertainty.errors import InputError, RunError
from uncertainty.shadowing import refuse_shadowed_packages
from uncertainty.version import __version__

_HOMES = {
    "Result": "result",
    "check": "check",
    "demo": "examples",
    "fit": "fit",
    "init": "examples",
    "open_store": "result",
    "optimize": "optimize",
    "parameters": "parameters",
    "report": "report",
    "run": "run",
    "schedule": "schedule",
    "screen": "screen",
    "status": "status",
    "tree_carbon": "parameters",
}

__all__ = ["InputError", "RunError", "__version__"]
__all__ += _HOMES


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'uncertainty' has no attribute {name!r}")
    refuse_shadowed_packages()
    return getattr(importlib.import_module(f"uncertainty.api.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
