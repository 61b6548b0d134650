"""Which rows of a table of aggregates have the same error."""

from uncertainty.arrays import Indices
from uncertainty.forest.species import group_column

IN_WORDS = {"row": "each row", "species": "each species", "all": "the whole table"}


def sharing_keys(level: str, names: list[str], groups: Indices) -> list[str]:
    """For each row a key that is the same where the error is; "" stands for all rows."""
    return {"row": names, "species": list(group_column("group")[groups]), "all": [""] * len(names)}[level]


def independence_omitted(level: str) -> list[str]:
    """What the band leaves out at this sharing of the sampling error."""
    between = {"row": "the table's rows", "species": "the species"}
    return [f"Dependence between the sampling errors of {between[level]}."] if level in between else []
