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
    for name, source in zip(("study", "models"), blocks, strict=False):
        package, folder = importlib.import_module(f"uncertainty.{name}"), tmp_path / name
        folder.mkdir()
        (folder / "peat.py").write_text(source, encoding="utf-8")
        monkeypatch.setattr(package, "__path__", [*package.__path__, str(folder)])
    section = importlib.import_module("uncertainty.study.peat").PeatSection
    monkeypatch.setattr(loading, "Study", create_model("Study", __base__=schema.Study, peat=(section | None, None)))
    monkeypatch.setitem(schema.MODELS, "peat", "uncertainty.peat")
    yield
    for name in ("study", "models"):
        sys.modules.pop(f"uncertainty.{name}.peat", None)


def test_it_runs_and_is_reported(run, tmp_path):
    result = run(STUDY, draws=512)
    emission = result.summary["emission"]
    assert emission.sel(statistic="central") == 100 * 30 + 200 * 20
    assert float(emission.sel(statistic="sd")) == pytest.approx(500, rel=0.1)  # of 300 and 400
    assert "peat.table" in result.attrs["input_checksums"]
    page = Path(uncertainty.report(result, tmp_path / "peat.html")).read_text(encoding="utf-8")
    assert "7,000 t CO2/yr" in page and "The error of the areas." in page


def test_it_is_screened(client, tmp_path):
    result = uncertainty.screen(STUDY, tmp_path / "s.zarr", method="sobol", by="parameter", draws=512, client=client)
    shares = result["sensitivity"]["emission_total_order"].sel(factor=["factor.crop", "factor.grass"])
    assert shares.values == pytest.approx([9 / 25, 16 / 25], abs=0.08)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({}, r"it names no data\. Add \[inventory\], .* or \[peat\]"),
        (STUDY | {"products": {}}, r"\[peat\] cannot stand beside \[products\]"),
        (STUDY | {"model": {"function": print}}, r"\[peat\] cannot stand beside \[model\]"),
        (STUDY | {"categories": {"table": TABLE}}, "categories: the model gives no changes of carbon pools"),
        ({"peat": {"table": TABLE.assign(factor=[30, -1])}}, "line 3, factor: -1 is not positive"),
    ],
    ids=["nothing", "products", "function", "categories", "table"],
)
def test_bad_studies_are_refused(study, message):
    with pytest.raises(uncertainty.InputError, match=message):
        uncertainty.check(study)
