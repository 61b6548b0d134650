"""`[products]`: harvested wood products."""

from uncertainty.study.section import Section
from uncertainty.tables.source import TableSource


class ProductsSection(Section):
    """Wood products from statistics."""

    activity: TableSource | None = None
