"""The errors of a table's rows, as factors that some rows share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uncertainty.arrays import Floats, Indices
from uncertainty.coefficients import coefficient_rows
from uncertainty.core.defaults import lognormal_or_fixed
from uncertainty.forest.defaults import FOREST_DEFAULTS
from uncertainty.sampling.distributions import Fixed
from uncertainty.sampling.parameter import POSITIVE, Parameter, Values
from uncertainty.study.schema import Study


@dataclass(frozen=True)
class RowErrors:
    """Multiplicative errors of a table's rows, where several rows may share one parameter.

        factor = 1 + slope · (parameter / default mean of the parameter − 1)

    Rows that share a parameter are fully correlated, each keeps its own mean and standard error, and their sum is
    lognormal. Only a row whose error is well above the errors of the others can fall below 0.
    """

    parameters: list[Parameter]
    of_row: Indices
    slopes: Floats

    @classmethod
    def common(cls, parameter: Parameter, rows: int) -> "RowErrors":
        """Apply one parameter to all rows."""
        return cls([parameter], np.zeros(rows, dtype=np.int64), np.ones(rows))

    @classmethod
    def alike(cls, parameter: Parameter, keys: Sequence[str]) -> "RowErrors":
        """Give the rows of each key an independent copy of the parameter."""
        names = list(dict.fromkeys(keys))
        copies = [
            replace(
                parameter,
                name=f"{parameter.name}.{key}",
                shared_by=f"rows of {key}",
                family=f"{parameter.name}_by_species",
            )
            for key in names
        ]
        return cls(copies, np.array([names.index(key) for key in keys]), np.ones(len(keys)))

    @classmethod
    def shared(
        cls,
        kind: Parameter,
        keys: Sequence[str],
        cv: Floats,
        amounts: Floats,
        means: Floats | float = 1.0,
        defaults: Sequence[Mapping[str, Any]] = (),
    ) -> "RowErrors":
        """Make one parameter like `kind` for each key, with the weighted mean and CV of the key's rows.

        The key "" stands for all rows. Where `cv` is NaN, the row's entry of `defaults` gives the CV, origin and
        source. Without `defaults`, they come from the row of coefficients/pool_defaults.csv that is named like `kind`.
        """
        names, assumed = list(dict.fromkeys(keys)), np.isnan(cv)
        if assumed.any():
            defaults = defaults or [coefficient_rows("pool_defaults")[kind.name]] * len(cv)
            cv = np.where(assumed, [default["cv"] for default in defaults], cv)
        of_row = np.array([names.index(key) for key in keys])
        parameters, slopes = [], np.ones(len(cv))
        for number, key in enumerate(names):
            own = of_row == number
            weights = amounts[own] if amounts[own].any() else None
            mean, spread = (float(np.average(np.broadcast_to(v, cv.shape)[own], weights=weights)) for v in (means, cv))
            slopes[own] = cv[own] / spread if spread else 1.0
            parameter = replace(
                kind,
                name=f"{kind.name}.{key}" if key else kind.name,
                distribution=lognormal_or_fixed(mean, spread),
                shared_by=f"{kind.shared_by} of {key}" if key else f"all {kind.shared_by}",
                family=kind.name if key else "",
            )
            if taken := [defaults[row] for row in np.flatnonzero(assumed & own).tolist()]:
                weakest = min(taken, key=lambda default: default["origin"] != "assumed")
                parameter = replace(parameter, origin=weakest["origin"], reference=weakest["source"])
            parameters.append(parameter)
        return cls(parameters, of_row, slopes)

    def draw(self, values: Values) -> Floats:
        """Return the factors (row, draw)."""
        ratios = np.stack([values[parameter.name] / parameter.distribution.point[0] for parameter in self.parameters])
        return 1 + self.slopes[:, None] * (ratios[self.of_row] - 1)


def stated_error(name: str, source: str, shared_by: str, table_name: str, unit: str = "1") -> Parameter:
    """Make the template (`kind` in `RowErrors.shared`) for the parameters of errors in a user's table."""
    return Parameter(name, source, Fixed(1.0), unit, shared_by, "user", table_name, domain=POSITIVE)


def carbon_fraction(study: Study) -> Parameter:
    """Make the parameter `carbon_fraction`, which the measured pools share with the trees."""
    shared_by = "all trees and pools"
    return FOREST_DEFAULTS.positive("carbon_fraction", "carbon_fraction", shared_by, mean=study.biomass.carbon_fraction)
