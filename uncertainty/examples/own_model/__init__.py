"""A synthetic planting project, as a model of the user's own."""

from importlib import resources


def files() -> dict[str, str]:
    """The model's file."""
    return {"model.py": resources.files(__name__).joinpath("model.py").read_text(encoding="utf-8")}
