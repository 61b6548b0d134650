"""Results by domain on the page and in the terminal."""

import numpy as np
import pandas as pd
import pytest

import uncertainty
from uncertainty.reports.content import ReportTable
from uncertainty.reports.document import compose, digest
from uncertainty.reports.terminal import print_digest

CHURCH = "<b>church</b> [red]"


@pytest.fixture(scope="module")
def result(run):
    owners = [CHURCH] + ["state"] * 5 + ["town"] * 2
    plots = pd.DataFrame({"plot": [*range(6), *range(8)], "survey": [2010] * 6 + [2020] * 8, "area_ha": 10.0})
    plots["owner"] = np.array(owners)[plots["plot"]]
    carbon = np.array([100, 90, 92, 94, 96, 98, 130, 100, 104, 102, 108, 106, 119, 121])
    trees = plots[["plot", "survey"]].assign(
        tree=1, species="spruce", dbh_cm=40, stems_per_ha=100, biomass_kg=20 * carbon
    )
    inventory = {"plots": plots, "trees": trees, "domains": ["owner", "species_group"]}
    keys = {"sources": ["sampling"], "sensitivity": False, "synthetic": True}
    return run({"inventory": inventory, "biomass": {"functions": "supplied"}, "run": keys}, draws=256)


def test_the_page_lists_each_domain_per_hectare_and_in_total(result):
    (chapter,) = (each for each in compose(result._report).chapters if each.title == "Results by domain")
    per_ha, total, by_species, _ = (part for part in chapter.parts if isinstance(part, ReportTable))
    assert per_ha.header == [
        "Owner",
        "Clusters",
        "Stock, t C/ha",
        "95 % interval",
        "Change, t C/ha/yr",
        "95 % interval",
    ]
    assert [row[:2] for row in per_ha.rows] == [[CHURCH, "1"], ["state", "5"], ["town", "2"]]
    stock = result.draws["inventory_stock_per_ha_by_owner"].sel(survey="2020", owner="state", tree_pool="living")
    shown = [float(number) for number in per_ha.rows[1][3].split(" to ")]
    assert shown == pytest.approx(np.quantile(stock, [0.025, 0.975]), abs=0.2)
    assert per_ha.rows[2][4:] == ["–", "–"]  # the town's plots are new, so it has no change
    assert "in total" in total.caption
    assert "per hectare of the whole forest" in by_species.note
    dots = result.plot("inventory_stock_by_owner").axes[0].lines[-1].get_xdata()
    assert dots == pytest.approx([float(row[2]) for row in per_ha.rows], abs=0.5)


def test_the_terminal_and_the_page_show_the_labels_as_text(result, capsys, tmp_path):
    print_digest(digest(result._report))
    assert any(line.startswith(CHURCH) and " to " in line for line in capsys.readouterr().out.splitlines())
    uncertainty.report(result.path, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;church" in page
    assert "<b>church" not in page
