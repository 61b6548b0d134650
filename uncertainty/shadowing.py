"""`kernels` and `cluster` are common names; notice when another module has taken one."""

import importlib.util
from pathlib import Path

from uncertainty.errors import InputError


def refuse_shadowed_packages() -> None:
    """Raise if importing an internal package would find someone else's file. Nothing is imported."""
    home = Path(__file__).resolve().parent.parent
    for name in ("kernels", "cluster"):
        found = importlib.util.find_spec(name)
        if found and found.origin and Path(found.origin).resolve() != home / name / "__init__.py":
            raise InputError(
                f"{found.origin} hides the package `{name}` that belongs to forest-carbon-uncertainty. "
                "Rename that file, or install forest-carbon-uncertainty into an environment of its own."
            )
