"""The example `pure-stands`."""

import numpy as np
import pandas as pd
import pytest

import uncertainty
from tests.forest.studies import draws_of
from uncertainty.api.planning import make_plan
from uncertainty.examples.pure_stands import SPECIES
from uncertainty.study.loading import load_study


def test_it_runs_from_the_published_stand_to_the_age_of_180(tmp_path):
    study = uncertainty.init(tmp_path, "pure-stands")
    for species in SPECIES:  # Klein & Schulz 2012, Table 54
        trees = pd.read_csv(tmp_path / f"synthetic_{species}.csv").query("plot == 1")
        assert [trees["stems_per_ha"].sum(), np.sqrt((trees["dbh_cm"] ** 2).mean())] == pytest.approx([5000, 7], 1e-3)
    drawn = draws_of(make_plan(load_study(study)), 32)
    assert drawn.year[[0, -1]].to_numpy().tolist() == [2015, 2180]
    assert drawn.balance_error.max() < 1e-12
    assert not drawn.stock.sel(pool=["dead_wood", "products"], year=2015).any()
    assert not drawn.harvest.sel(scenario="unmanaged").any() and drawn.harvest.sel(scenario="managed")[20:].min() > 0
