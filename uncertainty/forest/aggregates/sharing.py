"""Decide which rows of a table of aggregates share one draw of an error."""

from uncertainty.arrays import Indices
from uncertainty.forest.species import group_column

IN_WORDS = {"row": "each row", "species": "each species", "all": "the whole table"}


def sharing_keys(level: str, names: list[str], groups: Indices) -> list[str]:
    """Return a key for each row. Rows with the same key share their error, and "" stands for all rows."""
    return {"row": names, "species": list(group_column("group")[groups]), "all": [""] * len(names)}[level]


def independence_omitted(level: str) -> list[str]:
    """Name the dependence that the uncertainty interval leaves out at this level of sharing the sampling error."""
    between = {"row": "the table's rows", "species": "the species"}
    return [f"Dependence between the sampling errors of {between[level]}."] if level in between else []
