"""A synthetic greenhouse-gas inventory as an IPCC category table."""

from importlib import resources


def files() -> dict[str, str]:
    """The data beside `study.toml`."""
    return {"categories.csv": resources.files(__name__).joinpath("categories.csv").read_text(encoding="utf-8")}
