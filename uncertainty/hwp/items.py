"""The items of forest products statistics."""

import functools
from typing import NamedTuple

from uncertainty.coefficients import coefficient_table

FLOWS = ("production", "import", "export")


class Item(NamedTuple):
    """A row of products_items.csv."""

    role: str  # product, part (of a product), aggregate (of a group), feedstock or traded
    group: str  # its items share the errors of the statistics
    unit: str
    part_of: str
    replaced_by: tuple[str, ...]
    fao_code: int
    fao_names: tuple[str, ...]


@functools.cache
def items() -> dict[str, Item]:
    """All items by name. The dictionary is shared: do not change it."""
    return {
        row.item: Item(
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
    """The names of the items that have one of these roles."""
    return [name for name, item in items().items() if item.role in roles]


def with_parts(name: str) -> list[str]:
    """The item and those that are added to it."""
    return [name, *(part for part, item in items().items() if item.part_of == name)]
