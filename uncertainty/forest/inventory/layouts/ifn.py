"""The Spanish Inventario Forestal Nacional: a province's field database of IFN3, which also holds IFN2's trees."""

import numpy as np
import pandas as pd

from uncertainty.forest.inventory import expansion_factors
from uncertainty.forest.inventory.audit import Audit
from uncertainty.forest.inventory.columns import domain_headers, layout_table, passing, read_domains, section_of
from uncertainty.forest.inventory.identifiers import joined, read_codes, renamed, rows_in
from uncertainty.forest.inventory.raw_survey import RawInventory, RawSurvey, TreeStatus
from uncertainty.forest.inventory.units import convert
from uncertainty.study.mapping import Circle, Condition, PlotDesign
from uncertainty.study.schema import Study
from uncertainty.tables.table import Table

_CIRCLES = {7.5: 5.0, 12.5: 10.0, 22.5: 15.0, 42.5: 25.0}  # the field design: from this dbh in cm, this radius in m
_DESIGN = PlotDesign(circles=[Circle(from_dbh_cm=dbh, radius_m=radius) for dbh, radius in _CIRCLES.items()])
_PLOT = ("Estadillo", "Cla", "Subclase")
_FOUND_AGAIN = {"Cla": Condition(include=["A"]), "Subclase": Condition(include=["1"])}
_STATUS = {
    "0": TreeStatus.REMOVED,
    "888": TreeStatus.DEAD,
    "999": TreeStatus.EXCLUDED,
}  # `OrdenIf3`; any other is a tree number
_ASSUMED_INTERVAL_YEARS = 10.0


def read(study: Study, audit: Audit) -> RawInventory:
    """Read IFN2 and IFN3 on the plots whose centre was found again. `plot_filter` may add other plots to IFN3."""
    section = section_of(study)
    domains, chosen = domain_headers(section), section.for_survey("IFN3").plot_filter
    whole = layout_table(study, audit, "PCParcelas", [*_PLOT, "Ano", *domains.values(), *chosen])
    reason = "by plot_filter" if chosen else "not of class A/1"
    table = audit.keep(whole, passing(whole, chosen or _FOUND_AGAIN), reason)
    columns = {"plot": _plot_key(table), "cluster": read_codes(table, "Estadillo"), "line": table.lines}
    later = pd.DataFrame(
        columns | {"year": section.for_survey("IFN3").year or table.years("Ano")} | read_domains(table, domains)
    )
    earlier = later[passing(table, _FOUND_AGAIN)].reset_index(drop=True)
    year = section.for_survey("IFN2").year
    if year is None:
        audit.warn(
            "layout",
            f"The files do not date IFN2, so it is assumed to lie {_ASSUMED_INTERVAL_YEARS:g} years before IFN3. "
            "Yearly change and a projection depend on that: give the year under [inventory.by_survey.IFN2].",
        )
    earlier["year"] = year or earlier["year"] - _ASSUMED_INTERVAL_YEARS

    first = layout_table(
        study, audit, "PCMayores2", ["Estadillo", "NumOrden", "Especie", "Diametro1", "Diametro2", "Altura"]
    )
    first = audit.keep(first, rows_in(_as_found_again(first), earlier["plot"].array) >= 0, "not on a plot of class A/1")
    keys = {"plot": _as_found_again(first), "tree": read_codes(first, "NumOrden"), "status": np.int8(TreeStatus.LIVE)}
    ifn2 = _raw_survey("IFN2", earlier, whole, first, keys, ("Diametro1", "Diametro2", "Altura"))

    needed = [*_PLOT, "nArbol", "OrdenIf2", "OrdenIf3", "Especie", "Dn1", "Dn2", "Ht"]
    second = layout_table(study, audit, "PCMayores", needed)
    plot = _plot_key(second)
    second = audit.keep(
        second, (rows_in(plot, later["plot"].array) >= 0) | (rows_in(plot, _plot_key(whole)) < 0), reason
    )
    numbers = read_codes(second, "OrdenIf3")
    keys = {
        "plot": _plot_key(second),
        "tree": read_codes(second, "nArbol"),
        "previous": renamed(read_codes(second, "OrdenIf2"), lambda number: "" if number in _STATUS else number),
        "status": np.array([_STATUS.get(number, TreeStatus.LIVE) for number in numbers.categories], np.int8)[
            numbers.codes
        ],
    }
    ifn3 = _raw_survey("IFN3", later, whole, second, keys, ("Dn1", "Dn2", "Ht"))
    return RawInventory([ifn2, ifn3] if len(earlier) else [ifn3], code_list="ifn")


def _plot_key(table: Table) -> pd.Categorical:
    return joined([read_codes(table, column) for column in _PLOT])


def _as_found_again(table: Table) -> pd.Categorical:
    return renamed(read_codes(table, "Estadillo"), lambda plot: f"{plot}/a/1")


def _raw_survey(
    label: str,
    plots: pd.DataFrame,
    plot_table: Table,
    table: Table,
    keys: dict[str, object],
    headers: tuple[str, str, str],
) -> RawSurvey:
    """Make one survey. `headers` name the columns of the two crosswise diameters, in mm, and of the height."""
    trees = pd.DataFrame(keys | {"line": table.lines, "species": table.labels("Especie", required=False)})
    first, second, height = (table.numbers(header, required=False) for header in headers)
    live = trees["status"].to_numpy() == TreeStatus.LIVE
    for header, missing in (
        ("Especie", trees["species"] == ""),
        (headers[0], ~(first > 0)),
        (headers[1], ~(second > 0)),
    ):
        table.refuse(live & np.asarray(missing), header, "a living tree needs this value. Fill it in.")
    dbh_cm = convert((first + second) / 2, "mm", "cm")
    trees = trees.assign(dbh_cm=dbh_cm, stems_per_ha=expansion_factors.stems_per_ha(_DESIGN, dbh_cm), height_m=height)
    names = {"dbh_cm": headers[0], "height_m": headers[2], "species": "Especie"}
    return RawSurvey(label, plots, trees, plot_table.name, table.name, min(_CIRCLES), names, _DESIGN)
