"""Draft the keys that follow from which plots were visited when: panels, temporary plots, or a single plot."""

import numpy as np
import pandas as pd

from uncertainty.forest.inventory.cycles import look_like_panels
from uncertainty.forest.inventory.drafting.tree_list import GuessedColumns
from uncertainty.forest.inventory.identifiers import is_named, read_codes, read_key
from uncertainty.tables.table import Table


def list_visits(table: Table, columns: GuessedColumns, label: str, year: str | None) -> pd.DataFrame:
    """Return each visit in a table once, with its `plot`, its `survey` and the `year` by which surveys are sorted."""
    quiet, survey = table.collecting([]), columns.first("survey")
    if "plot" not in columns.headers:
        return pd.DataFrame({"plot": [], "survey": [], "year": []})
    plot = read_key(quiet, columns.headers["plot"], required=False)
    visits = pd.DataFrame(
        {
            "plot": plot,
            "survey": read_codes(quiet, survey, required=False) if survey else label,
            "year": quiet.years(year, required=False) if year else np.nan,
        }
    )
    visits = visits[is_named(plot)].drop_duplicates(["plot", "survey"]).astype({"plot": str, "survey": str})
    return visits.assign(year=visits["year"].fillna(pd.to_numeric(visits["survey"], errors="coerce")))


def design_lines(visits: pd.DataFrame) -> list[str]:
    """Return the lines for `[inventory]`.

    Plots whose names changed by mistake look like temporary plots. So the estimator's key is left for the user to
    confirm, and until then each run warns.
    """
    if visits["plot"].nunique() == 1:
        return ["# TO DO: one plot shows no sampling error. `uncertainty check` names the run.sources that remain."]
    order = visits.groupby("survey")["year"].mean().sort_values(kind="stable").index
    if len(order) < 2:
        return []
    if look_like_panels(pd.factorize(visits["plot"])[0], order.get_indexer(visits["survey"])):
        return [
            "# CHECK: the surveys visit different plots in turn, so each plot is paired with its own previous visit.",
            'cycles = "by-visit"',
        ]
    earlier, later = (set(visits["plot"][visits["survey"] == survey]) for survey in order[-2:])
    if 2 * (paired := len(earlier & later)) > min(len(earlier), len(later)):
        return []
    return [
        f"# CHECK: {paired:,} of the last survey's {len(later):,} plots were visited the time before. If the others "
        "are temporary plots of the same forest, keep the next line. If they are permanent, give them the same names.",
        f'# change_estimator = "{"combined" if paired else "unpaired"}"',
    ]
