"""Klein & Schulz's (2012) published results for Bavaria's wood products."""

import numpy as np
import pandas as pd
import pytest

CO2_PER_CARBON = 3.67  # as the report rounds it
GAMMA = {"allocation": "klein-schulz", "decay": "gamma", "initial_stock": "zero"}
CLASSES = ("long", "medium", "short", "energy")
STOCK_2002 = {"long": 27.4 + 10.2, "medium": 7.1 + 1.18, "short": 0.46 + 0.3 + 2.82, "energy": 1.0}  # Mt C
CARBON_PER_M3 = 0.2

BUILDINGS = pd.DataFrame(  # Tables 37, 40 and 41; the residential totals hold the allowance of 17 % twice
    [
        ("residential", 1_810_000, 892, 22, 51.9, 0.1, 0.6, 0.83),
        ("residential", 580_000, 1290, 21, 64.7, 0.1, 0.6, 0.83),
        ("residential", 360_000, 3178, 11.4, None, 0, 0.75, 0.83),
        *(
            ("other_buildings", None, volume * 1e6, wood, 57.5, 0.05, 0.465, None)
            for volume, wood in [(77, 13.3), (523, 13.3), (751, 16.5), (2267, 6.1), (310, 6.1)]
        ),
    ],
    columns=[
        *("category", "count", "volume_m3", "wood_m3_per_1000_m3", "timber_built_wood_m3_per_1000_m3"),
        *("timber_built_share", "density_t_per_m3", "coverage"),
    ],
).assign(year=2002)
GOODS = pd.DataFrame(  # section 4.2.1
    [
        ("furniture", 5.6e6, 1, "t C", None, None, None),
        ("furniture", 0.77e6, 2, "t C", None, None, None),
        ("outdoor", 3.17e6, 0.083, "m3", 16, 0.446, 0.8),
        ("semi_finished", None, 0.46e6, "t C", None, None, None),
        ("packaging", None, 0.2e6, "t", 3, None, None),
        ("paper", 12.39e6, 0.455, "t", None, None, None),
        ("energy_wood", None, 1e6, "t C", None, None, None),
    ],
    columns=["category", "count", "amount", "unit", "years_in_use", "density_t_per_m3", "coverage"],
).assign(year=2002)


def key(*shares):
    return dict(zip(CLASSES, shares, strict=True))


def harvest_of(prepared, **streams):
    length = len(next(iter(streams.values())))
    return np.array([streams.get(name, np.zeros(length)) for name in prepared.streams])


def test_stock_in_buildings_and_goods_13_to_15(country):
    result = country(surveys={"buildings": BUILDINGS, "goods": GOODS}).central.sel(survey_year=2002) / 1e6
    stock = result.surveyed_stock_by_category.to_series()
    assert stock["residential"] == pytest.approx(27.4, rel=0.003)
    assert stock["other_buildings"] / 0.465 / 0.5 == pytest.approx(45.60, rel=0.001)  # million m³
    assert [stock["paper"], stock["outdoor"]] == pytest.approx([2.82, 1.18], rel=0.006)
    assert result.surveyed_stock == pytest.approx(50.9, rel=0.002)  # 50.5 with the slip of 0.4 in Table 42


@pytest.mark.parametrize(("pool", "peak", "nearly_all"), [("long", 80, 180), ("medium", 15, 40)])
def test_peak_and_end_of_the_gamma_curves_16(chain, pool, peak, nearly_all):
    prepared = chain({**GAMMA, "shares": {"spruce": {pool: 1}}}, years=range(2000, 2250))
    result = prepared.follow(harvest_of(prepared, spruce=np.eye(250)[0]))
    assert np.argmax(result.emitted[0, :, 0]) == pytest.approx(peak, abs=0.7)
    assert np.interp(-0.05, -result.stock[0, 1:, 0], np.arange(250) + 0.5) == pytest.approx(nearly_all, abs=0.7)


def stand_substitution(chain, species, volume):
    prepared = chain(GAMMA, years=range(2000, 2180))
    harvest = harvest_of(prepared, **{species: np.full(180, volume / 180)})
    return prepared.follow(harvest, harvest).details["substitution_by_kind"][0, :2, :, 0].sum(axis=1) / CO2_PER_CARBON


@pytest.mark.parametrize(
    ("species", "volume", "published"), [("spruce", 1971.3, [276.0, 96.5]), ("beech", 1494.3, [132.7, 146.9])]
)
def test_material_and_direct_energy_substitution_of_a_stand_17_18(chain, species, volume, published):
    assert stand_substitution(chain, species, volume) == pytest.approx(published, rel=0.002)


def test_total_effect_of_spruce_19(chain):
    published_parts = 124.8 + 72.8 + 95.0  # forest, products and energy after use need the unpublished yearly harvest
    total = published_parts + stand_substitution(chain, "spruce", 1971.3).sum()
    assert total * CO2_PER_CARBON / 180 == pytest.approx(13.6, abs=0.05)


def test_without_harvest_products_add_nothing_to_the_total_effect_20(chain):
    prepared = chain({**GAMMA, "initial_stock": "given", "initial_stock_t_c": STOCK_2002}, years=range(2003, 2043))
    credit = prepared.follow(0.0).substitution[0, :, 0].sum() / CO2_PER_CARBON
    assert (642 - 324.8) + (80.0 - 4.873) + credit == pytest.approx(395, rel=0.007)


def bavaria_2003_to_2008(chain, **keys):
    """Fuel rises from 31 to 41 % of the harvest; two streams with the first and the last key are mixed."""
    shares = {"spruce": key(0.23, 0.17, 0.29, 0.31), "pine": key(0.23, 0.17, 0.19, 0.41)}
    prepared = chain({**GAMMA, "shares": shares, **keys}, years=range(2003, 2009))
    carbon, later = np.array([3.3, 3.6, 3.6, 3.6, 4.3, 3.6]), np.linspace(0, 1, 6)
    harvest = harvest_of(prepared, spruce=carbon * (1 - later), pine=carbon * later)
    return prepared.follow(harvest, harvest / CARBON_PER_M3)


def test_new_products_and_substitution_until_2008_21_23(chain):
    result = bavaria_2003_to_2008(chain)
    assert result.stock[0, -1, 0] == pytest.approx(17, abs=0.6)  # the harvests of 2004-2006 are assumed
    assert result.details["substitution_by_kind"][0, :2, :, 0].sum() == pytest.approx(75.6, rel=0.006)


@pytest.mark.parametrize(
    ("cascade", "tolerance"), [({}, 0.025), ({"long": {"medium": 1 / 3}, "medium": {"medium": 1 / 3}}, 0.011)]
)
def test_all_products_in_2008_22(chain, cascade, tolerance):
    result = bavaria_2003_to_2008(chain, initial_stock="given", initial_stock_t_c=STOCK_2002, cascade=cascade)
    assert result.stock[0, -1, 0] == pytest.approx(58.3, rel=tolerance)


@pytest.mark.parametrize(
    ("million_m3", "published"),
    [
        ([18.57, 21.53, 17.54, 14.85, 17.77, 17.61, 18.87, 19.28], 59.1),
        ([18.87, 26.20, 18.37, 15.01, 16.26, 17.45, 17.81, 18.15], 58.5),
    ],
)
def test_new_products_in_2042_24(chain, million_m3, published):
    prepared = chain({**GAMMA, "shares": {"spruce": key(0.23, 0.17, 0.24, 0.36)}}, years=range(2003, 2043))
    result = prepared.follow(harvest_of(prepared, spruce=np.repeat(million_m3, 5) * CARBON_PER_M3))
    assert result.stock[0, -1, 0] == pytest.approx(published, rel=0.075)
