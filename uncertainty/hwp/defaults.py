"""The constants and default errors of the wood products, from their tables."""

import functools

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.coefficients import coefficient_table
from uncertainty.sampling.distributions import Lognormal
from uncertainty.sampling.from_config import Z_95
from uncertainty.sampling.joint import Dirichlet
from uncertainty.sampling.parameter import POSITIVE, SHARE, Parameter


@functools.cache
def constant(name: str) -> float:
    """A row of products_constants.csv."""
    table = coefficient_table("products_constants")
    return float(table["value"].to_numpy()[table["name"].to_numpy() == name].item())


@functools.cache
def error_ratio(kind: str, of: str = "", *, shared_by: str) -> Parameter:
    """The true value over the stated one, named `kind.of`: lognormal with a mean of 1.

    Errors are ratios so that scenarios which state different values still share their draws.
    """
    row = coefficient_table("products_errors").set_index("name").loc[kind]
    return Parameter(
        f"{kind}.{of}" if of else kind,
        row.parameter_source,
        Lognormal(1.0, float(row.uncertainty_pct) / 100 / Z_95),
        shared_by=shared_by,
        origin=row.origin,
        reference=row.source,
        domain=POSITIVE,
        family=kind if of else "",
    )


def drawn_shares(name: str, shares: dict[str, float], *, shared_by: str, reference: str) -> Parameter:
    """Shares that sum to 1 in each draw."""
    means = np.array(list(shares.values()))
    return Parameter(
        name,
        "products",
        Dirichlet(means / means.sum(), constant("share_concentration")),
        shared_by=shared_by,
        reference=f"means: {reference}; spread assumed",
        labels=tuple(shares),
        domain=SHARE,
    )


def odds_scale(share: float | Floats, odds_ratio: Floats) -> Floats:
    """The factor on a share whose odds are multiplied by `odds_ratio`, so that it stays within [0, 1]."""
    return odds_ratio / (1 - share + share * odds_ratio)
