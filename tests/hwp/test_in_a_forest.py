"""The chain behind a projected forest: the synthetic demo with `[products]`."""

import numpy as np
import pytest

from uncertainty.examples.catalogue import write_example

CASCADE = {"long": {"medium": 1 / 3}, "medium": {"medium": 1 / 3}}


@pytest.fixture(scope="module")
def forest(simulate, tmp_path_factory):
    folder = write_example("demo", tmp_path_factory.mktemp("demo")).parent
    inventory = {table: str(folder / f"synthetic_{table}.csv") for table in ("trees", "plots")}

    def project(products, **scenarios):
        study = {"inventory": inventory, "projection": {"years": 12}, "products": products}
        return simulate({**study, "scenarios": {"usual": {}, **scenarios}}, 40)

    return project


def test_carbon_balances_with_cascade_use_and_a_weighted_decay_form(forest):
    alternatives = {"gamma": {"decay": "gamma"}, "linear": {"decay": "linear"}}
    products = {"allocation": "klein-schulz", "cascade": CASCADE, "alternatives": alternatives}
    result = forest(products, burnt={"products": {"cascade": {}}})
    assert set(result.values["product_method"]) == {0, 1}
    assert abs(result.draws.balance_error).max() < 1e-10
    stock = result.draws.stock.sel(pool="products")
    np.testing.assert_allclose(result.draws.product_stock.sum("product"), stock)
    np.testing.assert_array_equal(stock[0, 0], stock[1, 0])
    assert (stock[0, -1] > stock[1, -1]).all()


def test_national_series_follows_each_draws_own_harvest(forest, statistics):
    """Paper that lasts exactly one year shows each year's inflow as the next year's stock."""
    activity = statistics(years=range(1980, 2030), sawnwood=("m3", 0, 0, 0), panels=("m3", 0, 0, 0))
    products = {"activity": activity, "carbon_factors": "aggregate", "approach": "production"}
    products |= {"decay": "cohort", "half_lives": {"paper": 0.8}}
    result = forest(products, more={"harvest_factor": 1.5}, none={"harvest_factor": 0.0})
    one_year = (0.8 / np.log(2) * result.values["half_life_ratio.paper"]).astype(int) == 1
    draws = result.draws.isel(draw=one_year)
    inflow = draws.national_product_stock.sel(national_year=draws.year[1:].to_numpy()).to_numpy()
    harvest = draws.harvest[:, :-1].to_numpy()
    assert one_year.sum() > 10
    # The inflow follows the harvest's carbon, and its volume is a little lighter or heavier from year to year.
    np.testing.assert_allclose(inflow[:, 0] / inflow[0, 0], harvest[:, 0] / harvest[0, 0], rtol=1e-9)
    np.testing.assert_allclose(inflow / inflow[0, 0], harvest / harvest[0, 0], rtol=0.05)
    history = draws.national_product_stock.sel(national_year=slice(None, draws.year[0].item()))
    assert history.national_year[0] == 1980
    np.testing.assert_array_equal(history[0], history[2])
