"""The inventory method for HWP: stocks surveyed in buildings and goods in use (Klein & Schulz 2012, section 4.2.1)."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kernels.simd.linear import ordered_sum
from uncertainty.arrays import Floats, Labels
from uncertainty.core.model import Output
from uncertainty.errors import Finding, InputError
from uncertainty.hwp.defaults import PRODUCT_CONSTANTS
from uncertainty.hwp.national import net_emission
from uncertainty.sampling.parameter import Values
from uncertainty.study.products import SurveysSection
from uncertainty.tables.reader import read_table
from uncertainty.tables.table import Table

_PER_THOUSAND = 1e-3
_DENSEST_WOOD = 1.5  # t/m³
_SUMS = ("total", "sum", "all")
_UNITS = ("t c", "t", "m3")


@dataclass(frozen=True)
class StockSurveys:
    """Surveyed stocks (category, survey) in t C. They are compared with the modelled pools and do not change them."""

    categories: list[str]
    years: list[int]
    stocks: Floats
    findings: list[Finding]

    @classmethod
    def read(cls, keys: SurveysSection) -> "StockSurveys | None":
        """Read the study's surveys, or return None if it has none."""
        rows: list[pd.DataFrame] = []
        notes: list[str] = []
        for source, carbon in ((keys.buildings, _in_buildings), (keys.goods, _in_goods)):
            if source:
                table = read_table(source)
                table.require("year", "category")
                if not len(table):
                    raise InputError(f"{table.name}: has no rows. Add one for each category and year.")
                coverage = _column(table, "coverage", default=1.0, most=1.0)
                table.refuse(coverage == 0, "coverage", "it must be above 0. Give the share that the row covers.")
                years, categories = table.years("year", whole=True).astype(int), np.asarray(table.text("category"))
                summed = np.array([name.casefold() in _SUMS for name in categories]) & (len(set(categories)) > 1)
                table.refuse(summed, "category", '"{value}" would count the other rows twice. Delete this row.')
                stock = carbon(table) / coverage
                rows.append(pd.DataFrame({"category": categories, "year": years, "stock": stock, "file": table.name}))
                notes += table.notes
        if not rows:
            return None
        cells = pd.concat(rows)
        stocks = cells.pivot_table("stock", "category", "year", aggfunc="sum")
        for category, year in stocks.isna().stack().loc[lambda absent: absent].index:
            file = cells[cells.category == category].file.iloc[0]
            raise InputError(f'{file}: "{category}" is missing in {year}, and would seem to be lost. Add its row.')
        findings = [Finding("note", "tables", note) for note in notes]
        return cls(list(stocks.index), [int(year) for year in stocks.columns], stocks.to_numpy(), findings)

    def outputs(self, scenarios: list[str], years: range) -> list[Output]:
        """Declare the surveyed stocks, their net emission, and their difference from the modelled stock."""
        surveys: dict[str, Labels] = {"survey_year": self.years}
        by_category = {"survey_category": self.categories, **surveys}
        outputs = [
            Output("surveyed_stock", surveys, "t C", "Carbon in the products surveyed", "detail"),
            Output("surveyed_stock_by_category", by_category, "t C", "Carbon in the products surveyed", "detail"),
        ]
        if periods := [f"{first}-{last}" for first, last in itertools.pairwise(self.years)]:
            meaning = "Net emission by the inventory method"
            outputs.append(Output("surveyed_net_emission", {"survey_period": periods}, "t CO2/yr", meaning))
        if shared := [year for year in self.years if year in years]:
            coords: dict[str, Labels] = {"scenario": scenarios, "compared_year": shared}
            outputs.append(Output("stock_above_survey", coords, "t C", "The modelled stock less the surveyed one"))
        return outputs

    def compare(self, values: Values, modelled: Floats, years: range) -> dict[str, Floats]:
        """Return the drawn surveyed stocks C in t C, their net emission, and the modelled stock minus C.

        E = -44/12 · (C(t2) - C(t1)) / (t2 - t1) in t CO2/yr (Rüter 2017, section 2.1). `modelled` is the stock
        (scenario, year, draw) in t C.
        """
        by_survey = np.stack([values[f"survey_year_ratio.{year}"] for year in self.years])
        by_category = np.stack([values[f"survey_category_ratio.{name}"] for name in self.categories])
        stocks = self.stocks[:, :, None] * by_category[:, None] * by_survey
        total = ordered_sum(stocks)
        shared = [number for number, year in enumerate(self.years) if year in years]
        return {
            "surveyed_stock": total,
            "surveyed_stock_by_category": stocks,
            "surveyed_net_emission": net_emission(total) / np.diff(self.years)[:, None],
            "stock_above_survey": modelled[:, [years.index(self.years[number]) for number in shared]] - total[shared],
        }


def _in_buildings(table: Table) -> Floats:
    """Return the carbon (row,) in buildings, in t C (Klein & Schulz 2012, eqs. 21 and 22).

    C = count · building volume · wood per volume · density · carbon fraction. The wood per volume is the mean of
    conventional and timber-built houses, weighted by their shares.
    """
    timber_built = _column(table, "timber_built_share", default=0.0, most=1.0)
    wood = (1 - timber_built) * _column(table, "wood_m3_per_1000_m3")
    wood += timber_built * _column(table, "timber_built_wood_m3_per_1000_m3", needed=timber_built > 0)
    volume = _column(table, "count", default=1.0) * _column(table, "volume_m3")
    density = _column(table, "density_t_per_m3", most=_DENSEST_WOOD)
    return volume * wood * _PER_THOUSAND * density * PRODUCT_CONSTANTS.value("carbon_fraction")


def _in_goods(table: Table) -> Floats:
    """Return the carbon (row,) in goods, in t C (Klein & Schulz 2012, eqs. 23 and 24).

    C = count · amount · years in use · carbon per unit of the amount.
    """
    units = np.array([text.casefold().replace("³", "3") for text in table.text("unit")])
    table.refuse(~np.isin(units, _UNITS), "unit", '"{value}" is not known. Convert the amount to t C, t or m3.')
    density = _column(table, "density_t_per_m3", most=_DENSEST_WOOD, needed=units == "m3")
    carbon = np.where(
        units == "t c", 1.0, np.where(units == "m3", density, 1.0) * PRODUCT_CONSTANTS.value("carbon_fraction")
    )
    amount = _column(table, "count", default=1.0) * _column(table, "amount")
    return amount * _column(table, "years_in_use", default=1.0) * carbon


def _column(
    table: Table,
    name: str,
    *,
    default: float | None = None,
    most: float = np.inf,
    needed: NDArray[np.bool_] | None = None,
) -> Floats:
    """Read numbers from 0 to `most`. They may be missing if there is a default, or in rows that do not need them."""
    needed = np.full(len(table), default is None) if needed is None else needed
    if not table.has(name) and not needed.any():
        return np.full(len(table), default or 0.0)
    numbers = table.numbers(name, required=False)
    table.refuse(np.isnan(numbers) & needed, name, "the value is missing. Fill it in.")
    table.refuse(numbers < 0, name, "{value} is negative. Correct it.")
    table.refuse(numbers > most, name, f"{{value}} is above {most:g}. Check its unit.")
    return np.nan_to_num(numbers, nan=default or 0.0)
