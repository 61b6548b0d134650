"""The model of docs/architecture.md, plugged in as that page says."""

import importlib
import re
import sys
from pathlib import Path

import pandas as pd
import pytest
from pydantic import create_model

import uncertainty
from uncertainty.study import loading, schema

PAGE = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text(encoding="utf-8")
TABLE = pd.DataFrame({"use": ["crop", "grass"], "area_ha": [100, 200], "factor": [30, 20], "factor_sd": [3, 2]})
STUDY = {"peat": {"table": TABLE}}


@pytest.fixture(autouse=True)
def peat(monkeypatch, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", PAGE.partition("## Adding a model")[2], re.DOTALL)
    for name, source in zip(("uncertainty.study", "uncertainty"), blocks, strict=False):
        package, folder = importlib.import_module(name), tmp_path / name
        folder.mkdir()
        (folder / "peat.py").write_text(source, encoding="utf-8")
        monkeypatch.setattr(package, "__path__", [*package.__path__, str(folder)])
    section = importlib.import_module("uncertainty.study.peat").PeatSection
    monkeypatch.setattr(loading, "Study", create_model("Study", __base__=schema.Study, peat=(section | None, None)))
    monkeypatch.setitem(schema.MODELS, "peat", "uncertainty.peat")
    yield
    for package in (uncertainty.study, uncertainty):
        if sys.modules.pop(f"{package.__name__}.peat", None):
            del package.peat


def test_it_runs_and_is_reported(run, tmp_path):
    result = run(STUDY, draws=512)
    emission = result.summary["net_emission"]
    assert emission.sel(statistic="central") == 100 * 30 + 200 * 20
    assert float(emission.sel(statistic="sd")) == pytest.approx(500, rel=0.1)  # of 300 and 400
    assert "peat.table" in result.attrs["input_checksums"]
    page = Path(uncertainty.report(result, tmp_path / "peat.html")).read_text(encoding="utf-8")
    assert "7,000 t CO2/yr" in page and "The error of the areas." in page


def test_it_adds_up_with_wood_products(run):
    products = {"products": {"activity": str(Path(__file__).parents[1] / "released/studies/synthetic_statistics.csv")}}
    together, alone = run(STUDY | products, draws=512), run(products, draws=512)
    added = together.draws["combined_net_emission"] - alone.draws["net_emission"].sel(pool="total")
    assert float(added.mean()) == pytest.approx(7000, rel=0.01) and float(added.std()) == pytest.approx(500, rel=0.1)
    assert together["approach2"]["category"].values.tolist() == ["products", "peat"]


def test_it_is_screened(client, tmp_path):
    result = uncertainty.screen(STUDY, tmp_path / "s.zarr", method="sobol", by="parameter", draws=512, client=client)
    shares = result["sensitivity"]["net_emission_total_order"].sel(factor=["peat.crop", "peat.grass"])
    assert shares.values == pytest.approx([9 / 25, 16 / 25], abs=0.08)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({}, r"it names no data\. Add \[inventory\], .* or \[peat\]"),
        ({"peat": {"table": TABLE.assign(factor=[30, -1])}}, "line 3, factor: -1 is not positive"),
    ],
    ids=["nothing", "table"],
)
def test_bad_studies_are_refused(study, message):
    with pytest.raises(uncertainty.InputError, match=message):
        uncertainty.check(study)
