"""Counts and ranges as they were read, for `check` and the report."""

import numpy as np

from uncertainty.forest.inventory.audit import Audit, counted
from uncertainty.forest.inventory.records import MEASURES, Fate, Inventory, Period, Survey
from uncertainty.forest.species import basal_area_m2
from uncertainty.study.inventory import InventorySection


def describe(inventory: Inventory, section: InventorySection, audit: Audit) -> dict[str, str]:
    """Describe the inventory in one line for the files, two or three for each survey and one for each period."""
    files = ", ".join(f"{file} ({counted(rows, 'row')})" for file, rows in audit.rows_read.items())
    facts = {"Inventory": f'layout "{section.layout}"; {files}'}
    for label, survey in inventory.surveys.items():
        facts[f"Survey {label}, plots"] = _plots(survey, inventory.has_areas)
        facts[f"Survey {label}, trees"] = _trees(survey)
        if units := section.for_survey(label).units.model_dump(exclude_defaults=True):
            facts[f"Survey {label}, converted"] = ", ".join(f"{name} from {unit}" for name, unit in units.items())
    labels = list(inventory.surveys)
    for period in inventory.periods:
        facts[f"Period {labels[period.surveys[0]]} to {labels[period.surveys[1]]}"] = _period(period)
    return facts


def _plots(survey: Survey, has_areas: bool) -> str:
    plots = survey.plots
    forest, strata = plots["forest_share"] > 0, plots["stratum"].nunique()
    empty = forest.sum() - survey.trees["plot"].nunique()
    area = f"{plots['area_ha'] @ plots['forest_share']:,.0f} ha of forest" if has_areas else "no areas"
    return (
        f"{len(plots):,} in {counted(plots['cluster'].nunique(), 'cluster')} and {strata:,} "
        f"{'stratum' if strata == 1 else 'strata'}; {forest.sum():,} in the forest, {empty:,} of them without trees; "
        f"visited {_span(np.floor(plots['year'].to_numpy()))}; {area}"
    )


def _trees(survey: Survey) -> str:
    trees, area = survey.trees, survey.plots["area_ha"].to_numpy()
    if trees.empty:
        return "none"
    stems = trees["stems_per_ha"].to_numpy() * area[trees["plot"].to_numpy()] / (area @ survey.plots["forest_share"])
    parts = [
        f"{len(trees):,} living, of {len(trees['species'].cat.categories):,} species",
        f"{stems.sum():,.0f} stems/ha, {(stems * basal_area_m2(trees['dbh_cm'])).sum():.1f} m²/ha",
    ]
    for column in ("dbh_cm", "stems_per_ha", *MEASURES):
        values = survey.measure(column)
        if len(values := values[~np.isnan(values)]):
            parts.append(
                f"{column} {_span(values)}" + (f" ({len(values):,} trees)" if len(values) < len(trees) else "")
            )
    return "; ".join(parts)


def _period(period: Period) -> str:
    fates = np.bincount(period.fate, minlength=len(Fate))
    return (
        f"{counted(np.count_nonzero(period.end.plots['forest_share']), 'forest plot')} visited both times, "
        f"{_span(period.years)} years apart; of the trees from {period.threshold_cm:g} cm, "
        f"{fates[Fate.SURVIVED]:,} survived, {fates[Fate.REMOVED]:,} were removed, {fates[Fate.DIED]:,} died, "
        f"{fates[Fate.UNKNOWN]:,} cannot be followed and {len(period.end.trees) - fates[Fate.SURVIVED]:,} are new"
    )


def _span(values: np.ndarray) -> str:
    low, high = (np.format_float_positional(v, 4, fractional=False, trim="-") for v in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"
