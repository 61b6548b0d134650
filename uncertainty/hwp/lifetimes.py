"""The half-lives and service lives of HWP: published defaults, values from the study, or means over markets."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.coefficients import coefficient_table
from uncertainty.errors import suggestion
from uncertainty.hwp.cases import ProductsCase
from uncertainty.sampling.parameter import Values
from uncertainty.study.products import MarketSection

GROUPS = ("sawnwood", "panels", "paper")
_LN2 = math.log(2)


@dataclass(frozen=True)
class Lifetime:
    """The lifetime of a pool before its error is applied. Products with equal lifetimes can share one pool."""

    group: str  # a product group or a lifetime class; its pools share the error of the half-life
    years: tuple[float, ...]  # the mean service life, or that of each market
    gamma_shape: float
    gamma_mean_ratio: float = 1.0  # the mean of a published gamma curve over the mean service life

    def service_life_years(self, values: Values) -> Floats:
        """Return the drawn mean service life (draw,) in years, which is 1 / k = half-life / ln 2.

        With markets it is the sum of share · service life over the markets (Rüter 2017, Table 4-3). Either value is
        multiplied by the error ratio of the half-life.
        """
        error = values[f"half_life_ratio.{self.group}"]
        if len(self.years) == 1:
            return self.years[0] * error
        shares = values[f"market_shares.{self.group}"]
        return sum(share * years for share, years in zip(shares, self.years, strict=True)) * error


def lifetimes(case: ProductsCase, products: dict[str, str], *, key: str = "half_lives") -> dict[str, Lifetime]:
    """Return each product's lifetime according to the setting `key`. `products` maps a product to its group."""
    configured = getattr(case.settings, key)
    own = configured if isinstance(configured, dict) else {}
    known = list(dict.fromkeys([*products.values(), *products]))
    for name in own:
        if name not in known:
            raise case.error(f"{key}.{name}", f"there is no such product here. {suggestion(name, known)}")
    classes = not set(products.values()) <= set(GROUPS)
    chosen = configured if isinstance(configured, str) else "klein-schulz" if classes else "kp2013"
    if classes and chosen != "klein-schulz":
        raise case.error(key, f'"{chosen}" has no values for {", ".join(known)}. Give years, like {{ long = 40 }}.')
    return {
        product: _lifetime(case, key, chosen, product, group, own.get(product, own.get(group)))
        for product, group in products.items()
    }


def describe_half_lives(case: ProductsCase, used: dict[str, Lifetime]) -> str:
    """Describe the half-lives in words, for the methods of the report."""
    if case.settings.decay == "gamma" and all(lifetime.gamma_mean_ratio != 1 for lifetime in used.values()):
        return "those of the curves of Klein & Schulz 2012"
    words = []
    for product, lifetime in used.items():
        shares: Sequence[float] = [1.0]
        if len(lifetime.years) > 1:
            shares = [market.share for market in markets_of(case, lifetime.group).values()]
        alike = all(other == lifetime for other in used.values() if other.group == lifetime.group)
        words.append(f"{lifetime.group if alike else product} {np.dot(shares, lifetime.years) * _LN2:.3g}")
    return ", ".join(dict.fromkeys(words)) + " years"


def _lifetime(case: ProductsCase, key: str, chosen: str, product: str, group: str, own: float | None) -> Lifetime:
    """Return one product's lifetime, from the study's half-life `own` or else from the set `chosen`.

    A market's service life is its reference life times its ISO 15686 factors (Rüter 2017, eq. 17) times its factor of
    obsolescence.
    """
    row = lifetime_class(group)
    shape = row["gamma_shape"]
    if own is not None:
        return Lifetime(group, (own / _LN2,), shape)
    if chosen == "klein-schulz":
        rate = row["decay_rate_per_year"]
        return Lifetime(group, (1 / rate,), shape, shape * row["gamma_scale_years"] * rate)
    if chosen == "markets":
        markets = markets_of(case, group).values()
        return Lifetime(
            group, tuple(m.service_life_years * math.prod(m.factors) * m.obsolescence for m in markets), shape
        )
    published = _published_half_lives(chosen)
    if product not in published and group not in published:
        raise case.error(key, f'"{chosen}" has no value for {product} as a whole. Give years: {{ {product} = 30 }}.')
    return Lifetime(group, (published[product if product in published else group] / _LN2,), shape)


@functools.cache
def _published_half_lives(name: str) -> dict[str, float]:
    table = coefficient_table("products_half_lives")
    return dict(table[table.half_life_set == name][["applies_to", "half_life_years"]].to_numpy())


@functools.cache
def lifetime_class(group: str) -> dict[str, float]:
    """Return the decay rate and the gamma curve that Klein & Schulz (2012) give for a class or a product group."""
    rows = coefficient_table("products_lifetime_classes").to_dict("records")
    return next(row for row in rows if group in (row["lifetime_class"], row["product_group"]))


def markets_of(case: ProductsCase, group: str) -> dict[str, MarketSection]:
    """Return the markets of a product group, from the study or else from Rüter (2017), Table 4-3."""
    for name, markets in case.settings.markets.items():
        if name not in GROUPS:
            raise case.error(f"markets.{name}", f"there is no such product group. {suggestion(name, GROUPS)}")
        if abs((total := sum(market.share for market in markets.values())) - 1) > 1e-6:
            raise case.error(f"markets.{name}", f"the shares sum to {total:g}. Make them sum to 1.")
    table = coefficient_table("products_markets")
    return case.settings.markets.get(group) or {
        row.market: MarketSection(
            share=row.share, service_life_years=row.service_life_years, obsolescence=row.obsolescence
        )
        for row in table[table.product_group == group].itertuples()
    }
