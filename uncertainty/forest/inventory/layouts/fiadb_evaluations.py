"""FIA's evaluations. An EVALID consists of the state, two digits of the year, and two digits for region and type."""

import re
from collections.abc import Iterable

from uncertainty.errors import format_list, suggestion
from uncertainty.forest.inventory.columns import section_of
from uncertainty.forest.inventory.identifiers import read_codes
from uncertainty.study.schema import Study
from uncertainty.tables.table import Table

_FOR_STOCK, _WITH_TREES = r"\d{4,5}1", r"\d{4,5}[13]"  # type 3 is the evaluation for change
_CENTURY_BREAK = 70


def chosen_evaluations(study: Study, assigned: Table) -> list[str]:
    """Return the study's EVALIDs. Each must have trees, and those of one state must be of one year."""
    given = section_of(study).evalid or ""
    evalids = list(dict.fromkeys(evalid.lstrip("0") for evalid in ([given] if isinstance(given, str) else given)))
    known = read_codes(assigned, "EVALID").categories
    for evalid in evalids:
        if evalid not in known or not re.fullmatch(_WITH_TREES, evalid):
            what = f"{evalid} is no evaluation of trees in {assigned.name}" if evalid else "this key is required"
            raise study.error("inventory.evalid", f"{what}. {suggestion('', stock_evaluations(assigned))}")
        if len({year_of(other) for other in evalids if other[:-4] == evalid[:-4]}) > 1:
            raise study.error(
                "inventory.evalid", f"{format_list(evalids)} would count one state twice. Give one year for each state."
            )
    return evalids


def stock_evaluations(table: Table) -> list[str]:
    """Return the evaluations for current stock that a table names: the latest first, a whole state before its parts."""
    evalids = [code for code in read_codes(table, "EVALID").categories if re.fullmatch(_FOR_STOCK, code)]
    return sorted(evalids, key=lambda evalid: (-year_of(evalid), evalid[-2:], evalid))


def latest_of_each_state(evalids: Iterable[str]) -> list[str]:
    """Return one of the `stock_evaluations` for each state: the latest of the whole state, or else of a part."""
    latest: dict[str, str] = {}
    for evalid in sorted(evalids, key=lambda evalid: not evalid.endswith("01")):
        latest.setdefault(evalid[:-4], evalid)
    return list(latest.values())


def year_of(evalid: str) -> int:
    """Return the year of an evaluation."""
    year = int(evalid[-4:-2])
    return year + (2000 if year < _CENTURY_BREAK else 1900)
