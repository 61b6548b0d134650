"""The carbon in Bavaria's forests in 2002, from the published totals of Klein & Schulz (2012)."""

from importlib import resources


def files() -> dict[str, str]:
    """The data beside `study.toml`."""
    names = ("trees.csv", "regeneration.csv", "dead_wood.csv", "soil.csv")
    return {name: resources.files(__name__).joinpath(name).read_text(encoding="utf-8") for name in names}
