"""`[inventory]`: where the tree lists are and how to read them."""

from uncertainty.study.section import Section
from uncertainty.tables.source import TableSource


class InventorySection(Section):
    """The inventory's files."""

    layout: str = "plain"
    trees: TableSource | None = None
    plots: TableSource | None = None
    surveys: list[str] | None = None  # use only these, as for a hindcast
    # Results by these: "species_group" and "dbh_class" group trees; any other name groups plots, such as
    # "stratum" or a column of the plots.
    domains: list[str] = []
