"""Each form of a file gives the clean file's result. Trees and plots are tested with the inventory."""

import io

import numpy as np
import pandas as pd
import pytest

import uncertainty
from tests.tables.forms import CLEAN, FORMS
from uncertainty.api.planning import make_plan
from uncertainty.errors import InputError
from uncertainty.examples import products
from uncertainty.hwp.faostat import read_records
from uncertainty.sampling.from_config import distribution_from_config
from uncertainty.study.loading import load_study
from uncertainty.study.parameters import DistributionSection
from uncertainty.tables.reader import read_table
from uncertainty.tables.source import TableSource


def draws(study):
    simulator = make_plan(load_study(study)).simulator
    return simulator.evaluate(simulator.sampler.draw(0, 8), 8)


def categories(folder):
    file = uncertainty.init(folder, "categories").with_name("categories.csv")
    frame = pd.read_csv(file).iloc[[0, 2, 3, 7, 12]].replace({"1.A.3 Transport": "Verkehr, übrige"})
    for year in ("base_year", "latest_year"):  # numbers and notation keys side by side
        frame[year] = [cell if cell.isalpha() else float(cell) + 0.5 for cell in frame[year]]
    return frame.fillna(dict.fromkeys(frame.columns[-3:], "")), lambda t: draws({"categories": {"table": t}})


def statistics(folder):
    frame = pd.read_csv(io.StringIO(products.files()["synthetic-statistics.csv"])).query("year > 2012")

    def records(table):
        cells = read_records(read_table(TableSource.model_validate(table)), "côte", InputError).cells
        return {name: cells[name].to_numpy() for name in ("item", "flow", "year", "value")}

    return frame.assign(area="Côte"), records


def sample(folder):
    def rows(table):
        keys = DistributionSection(distribution="sample", table=table)
        return {"rows": distribution_from_config(keys, labels=("höhe", "b")).rows}

    return pd.DataFrame({"höhe": [1.234, 2.5, 1200.75], "b": [-0.1, 3e-5, 2.0]}), rows


@pytest.fixture(scope="module", params=[categories, statistics, sample])
def kind(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    frame, result = request.param(folder)
    return frame, result, result(CLEAN(frame, folder / "clean.csv"))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_files_result(kind, form, tmp_path):
    frame, result, expected = kind
    assert all(np.size(values) for values in expected.values())
    np.testing.assert_equal(result(FORMS[form](frame, tmp_path / "table")), expected)
