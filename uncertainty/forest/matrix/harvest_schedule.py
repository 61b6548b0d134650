"""A scenario's `harvest_schedule`: the stems to be cut, by year, species group and diameter class."""

from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Flags, Floats
from uncertainty.core.model import ModelInfo
from uncertainty.core.table_notes import note_unused
from uncertainty.errors import Finding, InputError, format_list, suggestion
from uncertainty.forest.diameter_classes import DiameterClasses
from uncertainty.forest.matrix.given_transitions import diameters_cm
from uncertainty.tables.table import Table

COLUMNS = ("year", "species_group", "dbh_cm", "stems_per_ha")
_MOST_STEMS_PER_HA = 100_000


class HarvestSchedule(NamedTuple):
    """The scheduled harvest of the species groups that a table names.

    It applies from the table's first year to its last year. Within those years, a missing row means no harvest.
    """

    holds: Flags  # (year, group)
    stems_per_ha: Floats  # (year, group, class), per hectare of the whole forest

    @classmethod
    def from_table(cls, table: Table, classes: DiameterClasses, years: range, info: ModelInfo) -> "HarvestSchedule":
        """Read a schedule for `years`, which are the years of the projection and one more.

        A row's `dbh_cm` may be any diameter within its class. Rows of the same class are added.
        """
        table.require(*COLUMNS)
        if not len(table):
            raise InputError(f"{table.name}: holds no rows. Add some, or set harvest_factor = 0 for no harvest.")
        note_unused(table, list(COLUMNS), info)
        names = np.char.lower(np.asarray(table.text("species_group"), dtype=str))
        for row in np.flatnonzero(~np.isin(names, classes.groups))[:1]:
            advice = suggestion(names[row], classes.groups)
            table.fail(row, "species_group", f'"{{value}}" is no group of this forest\'s matrix model. {advice}')
        year, dbh_cm, stems = (
            table.years("year", whole=True),
            diameters_cm(table, classes),
            table.numbers("stems_per_ha"),
        )
        table.refuse(year < years[0], "year", f"{{value}} is before the projection starts, in {years[0]}. Delete it.")
        table.refuse(
            dbh_cm < classes.threshold_cm,
            "dbh_cm",
            f"{{value}} is below the first class, which starts at {classes.threshold_cm:g} cm. Give centimetres.",
        )
        table.refuse(stems < 0, "stems_per_ha", "{value} is negative. Give the stems to be cut.")
        table.refuse(stems > _MOST_STEMS_PER_HA, "stems_per_ha", "{value} is too many. Give them per hectare.")
        step, group = year.astype(np.int64) - years[0], np.array([classes.groups.index(name) for name in names])
        within, holds = step < len(years), np.zeros((len(years), len(classes.groups)), dtype=bool)
        holds[step.min() : step.max() + 1, group] = True
        place = (step * classes.size + classes.cell(group, dbh_cm))[within]
        scheduled = np.bincount(place, stems[within], len(years) * classes.size).astype(np.float64)
        if not holds[:-1].all():
            message = (
                f"{table.name} sets the harvest of {format_list(dict.fromkeys(names))} from {year.min():.0f} to "
                f"{year.max():.0f}. Other groups and years follow the scenario's other keys."
            )
            info.findings.append(Finding("note", "scenarios", message))
        return cls(holds, scheduled.reshape(len(years), *classes.shape))
