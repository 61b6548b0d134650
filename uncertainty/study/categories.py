"""`[categories]` and `[reporting]`: IPCC category tables and what is reported from any study."""

from uncertainty.study.section import Section
from uncertainty.tables.source import TableSource


class CategoriesSection(Section):
    """A table of source and sink categories."""

    table: TableSource


class ReportingSection(Section):
    """The years that the reporting tables compare."""
