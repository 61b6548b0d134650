"""The IPCC tables in the terminal, on the page and in the workbook."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import uncertainty
from uncertainty.cli.results import present


def test_a_total_near_zero_gives_absolute_intervals_and_a_flag_in_place_of_percentages(run, tmp_path, capsys):
    columns = {"category": ["source", "sink"], "gas": "CO2", "base_year": [100, -99], "latest_year": [100, -98]}
    table = pd.DataFrame(columns | {"activity_uncertainty_pct": 0, "factor_uncertainty_pct": 70})
    near_zero = run({"run": {"draws": 4000, "sensitivity": False}, "categories": {"table": table, "unit": "kt"}})
    assert float(near_zero["approach1"]["total_combined_uncertainty_pct"]) == pytest.approx(70 * np.hypot(100, 98) / 2)
    present(near_zero)
    out = capsys.readouterr().out
    lines = {line.partition("  ")[0]: line.split() for line in out.splitlines()}
    assert "may be a net sink or a net source" in out
    assert "of the total then" not in out
    *_, lower, _, upper, _, _, relative = lines["Total net emission: latest year"]
    assert (float(lower.replace("−", "-")), float(upper)) == pytest.approx((2 - 98, 2 + 98), abs=7)
    assert relative == "†"
    assert lines["Trend of the total"][4:6] == ["†", "†"]
    text = Path(uncertainty.report(near_zero)).read_text(encoding="utf-8")
    assert "4,90" not in text  # Approach 1's percentage
    assert "includes zero" in text
    book = openpyxl.load_workbook(uncertainty.report(near_zero, tmp_path / "report.xlsx"))
    for sheet, heading in (("Table 3.2", "A: Category"), ("Table 3.3", "Category")):
        rows = {row[0].value: row for row in book[sheet].iter_rows()}
        total = {title.value: cell for title, cell in zip(rows[heading], rows["Total"], strict=True)}
        assert "near zero" in total["Level in %"].value
        assert "near zero" in total["Trend in %"].value
