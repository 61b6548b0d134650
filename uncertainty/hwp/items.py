"""The items of forest products statistics, such as coniferous sawnwood or wood pulp, with their FAO codes."""

import functools
from typing import NamedTuple

from uncertainty.coefficients import coefficient_table

FLOWS = ("production", "import", "export")


class ActivityItem(NamedTuple):
    """One item of the activity data, as a row of products_items.csv describes it."""

    role: str  # product, part (of a product), aggregate (of a group), feedstock or traded
    group: str  # its items share the errors of the statistics
    unit: str
    part_of: str
    replaced_by: tuple[str, ...]
    fao_code: int
    fao_names: tuple[str, ...]


@functools.cache
def items() -> dict[str, ActivityItem]:
    """Return all items by name. The dictionary is shared, so callers must not change it."""
    return {
        row.item: ActivityItem(
            row.role,
            row.product_group,
            row.unit,
            row.part_of,
            tuple(filter(None, row.replaced_by.split("|"))),
            row.fao_code,
            tuple(row.fao_names.split("|")),
        )
        for row in coefficient_table("products_items").fillna("").itertuples()
    }


def with_role(*roles: str) -> list[str]:
    """Return the names of the items that have one of these roles."""
    return [name for name, item in items().items() if item.role in roles]


def with_parts(name: str) -> list[str]:
    """Return the name of the item and the names of the items that are added to it."""
    return [name, *(part for part, item in items().items() if item.part_of == name)]
