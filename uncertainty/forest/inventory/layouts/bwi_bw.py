"""The Bundeswaldinventur in the working layout of Baden-Württemberg's forest research institute (cm, m)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from uncertainty.forest.inventory.audit import Audit
from uncertainty.forest.inventory.columns import domain_headers, layout_table, read_domains, section_of
from uncertainty.forest.inventory.identifiers import read_key, rows_in
from uncertainty.forest.inventory.layouts import bwi_codes
from uncertainty.forest.inventory.raw_survey import RawInventory, RawSurvey, TreeStatus
from uncertainty.study.schema import Study
from uncertainty.tables.table import Table


class _SurveyFiles(NamedTuple):
    label: str
    trees: str
    plots: str
    suffix: int  # of the columns: 1 at the start of the table's period, where `Pk` is the later fate; 2 at its end
    threshold_cm: float = bwi_codes.THRESHOLD_CM


_SURVEYS = (
    _SurveyFiles("1987", "baeume.1", "ecken.1", 1, threshold_cm=10.0),
    _SurveyFiles("2002", "baeume.2", "ecken.2", 2),
    _SurveyFiles("2012", "baeume.3", "ecken.3", 2),
)
_RESTATED = (
    _SurveyFiles("1987", "baeume.12", "ecken.1", 1, threshold_cm=10.0),
    _SurveyFiles("2002", "baeume.23", "ecken.23", 1),
)
_CORNER = ("TNr", "ENr")
_COLUMNS = {"dbh_cm": "BHD", "stems_per_ha": "NHa", "height_m": "H", "age": "Alt", "d03_cm": "D03"}
_COLUMNS |= {"volume_m3": "VolV", "biomass_kg": "oiB"}
_ALIASES = {"owner": "EigArt", "region": "RBez"}


def read(study: Study, audit: Audit) -> RawInventory:
    """Read the surveys whose trees are in the folder, and the earlier surveys as they were restated for comparison."""
    section = section_of(study)
    found = [position for position, survey in enumerate(_SURVEYS) if survey.trees in section.tables]
    present = _SURVEYS[found[0] : found[-1] + 1] if found else _SURVEYS
    used = [survey.label for survey in present if not section.surveys or survey.label in section.surveys]
    restated = [survey for survey in _RESTATED if survey.label in used[:-1]]
    plots = {
        survey.plots: _plots(study, survey, audit) for survey in {s.plots: s for s in (*present, *restated)}.values()
    }
    audit.note(
        "layout",
        "Only the angle count (STP 0) on accessible timberland is used. Most heights and upper diameters in these "
        "tables are modelled; they are taken as given, so the error of those models is not in the band.",
    )
    return RawInventory(
        [_raw_survey(study, survey, *plots[survey.plots], audit) for survey in present],
        {survey.label: _raw_survey(study, survey, *plots[survey.plots], audit) for survey in restated},
        code_list="bwi",
    )


def _plots(study: Study, survey: _SurveyFiles, audit: Audit) -> tuple[Table, pd.DataFrame]:
    """Return the table of all corners, and the plots of the corners that were observed."""
    domains = domain_headers(section_of(study), _ALIASES)
    whole = layout_table(
        study, audit, survey.plots, [*_CORNER, "Wa", "Begehbar", "PL", *domains.values()], ["DatumFeld"]
    )
    table = audit.keep(whole, bwi_codes.observed(whole), "not accessible or not in the sample")
    year = table.years("DatumFeld", required=False) if table.has("DatumFeld") else np.full(len(table), np.nan)
    plots = {
        "plot": read_key(table, _CORNER),
        "cluster": read_key(table, _CORNER[:1]),
        "line": table.lines,
        "year": np.where(np.isnan(year), float(survey.label), year),
        "forest_share": bwi_codes.forest_share(table),
    }
    if survey.suffix == 2:
        interval = table.numbers("PL", required=False)  # in growing seasons; not above 0 without an earlier visit
        plots |= {"interval": interval, "paired": interval > 0}
    return whole, pd.DataFrame(plots | read_domains(table, domains))


def _raw_survey(study: Study, survey: _SurveyFiles, corners: Table, plots: pd.DataFrame, audit: Audit) -> RawSurvey:
    headers = {name: f"{header}{survey.suffix}" for name, header in _COLUMNS.items()}
    table = layout_table(study, audit, survey.trees, [*_CORNER, "STP", "BNr", "Pk", "BA", *headers.values()])
    table = audit.keep(table, table.numbers("STP") == 0, "of the small-tree circles")
    plot = read_key(table, _CORNER)
    unobserved = (rows_in(plot, read_key(corners, _CORNER)) >= 0) & (rows_in(plot, plots["plot"].array) < 0)
    table = audit.keep(table, ~unobserved, "on corners that were left out")
    trees = {
        name: table.numbers(header, required=name in ("dbh_cm", "stems_per_ha")) for name, header in headers.items()
    }
    for name in ("height_m", "age", "d03_cm"):
        trees[name][trees[name] == 0] = np.nan
    status = bwi_codes.read_status(table)
    fates = {"fate": status} if survey.suffix == 1 else {}
    status = np.zeros_like(status) if fates else status
    status[(status == TreeStatus.LIVE) & (trees["stems_per_ha"] == 0)] = TreeStatus.EXCLUDED
    keys = {"plot": read_key(table, _CORNER), "tree": read_key(table, ["BNr"]), "species": table.labels("BA")}
    frame = pd.DataFrame(keys | trees | fates | {"status": status, "line": table.lines})
    return RawSurvey(
        survey.label, plots, frame, corners.name, table.name, survey.threshold_cm, headers | {"species": "BA"}
    )
