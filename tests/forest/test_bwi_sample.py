"""The real sample of the German inventory, from its own files."""

import json

import numpy as np
import pytest

import uncertainty


@pytest.fixture
def inventory(reference_data):
    return {"layout": "bwi-bw", "folder": str(reference_data / "bwi-bw-sample")}


def test_its_own_biomass_gives_the_known_stock_and_paired_change(run, inventory):
    biomass = {"functions": "supplied", "carbon_fraction": 0.5}
    summary = run({"inventory": inventory, "biomass": biomass, "run": {"sources": ["sampling"]}}).summary
    above = summary.sel(inventory_pool="above_ground", survey="2012")
    for name, estimate, error in (("inventory_stock", 106.9, 8.0), ("inventory_period_change", 4.73, 5.80)):
        assert above[name].sel(statistic="central") == pytest.approx(estimate, rel=1e-3)
        assert above[name].sel(statistic="sd") == pytest.approx(error, rel=0.05)


def test_it_runs_through_to_the_page(command, inventory, tmp_path):
    keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in inventory.items())
    (tmp_path / "bwi.toml").write_text(f"[inventory]\n{keys}[projection]\nyears = 30\n")
    assert command("run", "bwi.toml", "--draws", 512).status == 0
    assert "t C/ha" in (tmp_path / "outputs" / "bwi.html").read_text()
    summary = uncertainty.open_store(tmp_path / "outputs" / "bwi.zarr").summary
    trees = summary.stock.sel(pool="above_ground", statistic=["q2.5", "q97.5"])
    assert np.all((trees > 30) & (trees < 260))
