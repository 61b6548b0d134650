"""The constants and the default errors of HWP, read from the tables of coefficients."""

import functools
from dataclasses import replace

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.coefficients import coefficient_rows
from uncertainty.core.defaults import DefaultTable
from uncertainty.sampling.joint import Dirichlet
from uncertainty.sampling.parameter import SHARE, Parameter

PRODUCT_CONSTANTS = DefaultTable("products_constants")
_ERRORS = DefaultTable("products_errors")


@functools.cache
def error_ratio(kind: str, of: str = "", *, shared_by: str) -> Parameter:
    """Make the parameter `kind.of`: the true value divided by the nominal value, lognormal with a mean of 1.

    Errors are ratios so that scenarios which give different values still share their draws.
    """
    source = coefficient_rows(_ERRORS.name)[kind]["parameter_source"]
    return replace(_ERRORS.positive(kind, source, shared_by, of=of), family=kind if of else "")


def share_parameter(name: str, shares: dict[str, float], *, shared_by: str, reference: str) -> Parameter:
    """Make a parameter of shares that sum to 1 in each draw, with a Dirichlet distribution around these means."""
    means = np.array(list(shares.values()))
    return Parameter(
        name,
        "products",
        Dirichlet(means / means.sum(), PRODUCT_CONSTANTS.value("share_concentration")),
        shared_by=shared_by,
        reference=f"means: {reference}; spread assumed",
        labels=tuple(shares),
        domain=SHARE,
    )


def odds_scale(share: float | Floats, odds_ratio: Floats) -> Floats:
    """Return the factor r / (1 - s + s · r) on a share s whose odds s / (1 - s) are multiplied by the ratio r.

    The share then stays within [0, 1] in every draw.
    """
    return odds_ratio / (1 - share + share * odds_ratio)
