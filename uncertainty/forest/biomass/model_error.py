"""The model error of a biomass equation, which all trees of a species share (coefficients/biomass_errors.csv)."""

import functools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from uncertainty.arrays import Indices
from uncertainty.coefficients import coefficient_table
from uncertainty.forest.biomass.catalogue import RATIO, ZELL
from uncertainty.forest.biomass.equation import BiomassEquation, DryMass, TreeComponent
from uncertainty.forest.biomass.equation_choice import EquationChoice, SpeciesClass
from uncertainty.forest.defaults import FOREST_DEFAULTS
from uncertainty.forest.species import group_column
from uncertainty.sampling.distributions import Fixed, Lognormal
from uncertainty.sampling.parameter import POSITIVE, Origin, Parameter
from uncertainty.study.biomass import OwnFunction

OTHER = "other"  # the row for species that were not weighed
_TINY = 1e-30  # the weight of trees that the last survey lacks


class BiomassPrediction(NamedTuple):
    """The dry mass of one component of the trees of a species class, by one alternative equation."""

    component: TreeComponent
    species_class: SpeciesClass
    trees: Indices
    alternative: int
    equation: BiomassEquation  # that alternative, or the default equation that replaces it
    mass: DryMass
    own: OwnFunction | None
    with_heights: bool  # whether measured heights are behind the mass

    @property
    def choice(self) -> EquationChoice:
        """The choice of equations that this prediction is one alternative of."""
        return self.species_class.roots if self.component == "roots" else self.species_class.above_ground

    @property
    def species(self) -> str:
        """The one of Zell's species whose errors the trees share."""
        return str(group_column("zell_function")[self.species_class.group])

    @property
    def error_name(self) -> str:
        """The name of the parameter that is the model error of this prediction."""
        owner = f"own.{self.equation.name}" if self.own else self.species
        return f"{'root' if self.component == 'roots' else 'biomass'}_error.{owner}"

    @property
    def takes_density(self) -> bool:
        """Whether `wood_density` multiplies this mass. Roots predicted from the shoot already contain it."""
        return not self.own and self.mass.shoot_exponent is None

    @property
    def error(self) -> dict[str, Any]:
        """The equation's row in the table of errors, or for the user's function the errors that the study states."""
        if not self.own:
            return default_error(self.component, self.equation.name, self.species, self.with_heights)
        row = untested_error(self.component, self.with_heights)
        row |= {"tree_cv": self.own.tree_cv} if self.own.tree_cv is not None else {}
        stated = {"cv": self.own.model_cv, "origin": "user", "source": self.own.reference or "the study"}
        return row | (stated if self.own.model_cv is not None else {})


def default_error(component: TreeComponent, equation: str, species: str, with_heights: bool) -> dict[str, Any]:
    """Return the row of the table of errors for this species, or else the row for all other species."""
    rows = _rows()
    return rows.get((component, equation, species, with_heights)) or rows[component, equation, OTHER, with_heights]


def untested_error(component: TreeComponent, with_heights: bool) -> dict[str, Any]:
    """Return the errors of an untested function: the default equation's errors for species that were not weighed."""
    return dict(default_error(component, (RATIO if component == "roots" else ZELL).name, OTHER, with_heights))


@functools.cache
def _rows() -> dict[tuple[str, str, str, bool], dict[str, Any]]:
    rows = coefficient_table("biomass_errors").to_dict("records")
    return {(row["part"], row["equation"], row["species"], row["with_heights"]): row for row in rows}


def error_parameters(predictions: Sequence[BiomassPrediction], totals: Sequence[float]) -> dict[str, Parameter]:
    """Return the model errors by name, as lognormal factors of mean 1, given each prediction's total.

        variance of ln(factor) = ln(1 + cv²) − variance between the alternatives − ln(1 + cv² of the density)

    cv is the tabulated error. The two subtracted terms are drawn by other parameters, and the density is subtracted
    only where it applies. The variance between the alternatives is the weighted variance of ln(total) of the species.
    If a species takes several equations, their variances are averaged by weight and mass. The result is at least 0.
    """
    sums: dict[tuple[str, EquationChoice], Any] = {}
    for prediction, total in zip(predictions, totals, strict=True):
        key = prediction.species, prediction.choice
        sums.setdefault(key, np.full(len(prediction.choice.equations), _TINY))[prediction.alternative] += total
    between = {key: float(np.cov(np.log(own), aweights=key[1].weights, ddof=0)) for key, own in sums.items()}
    shares: dict[str, list[tuple[BiomassPrediction, float, float]]] = defaultdict(list)
    for prediction, total in zip(predictions, totals, strict=True):
        variance = math.log1p(prediction.error["cv"] ** 2) - between[prediction.species, prediction.choice]
        if prediction.takes_density:
            variance -= math.log1p(FOREST_DEFAULTS.cv("wood_density") ** 2)
        own = sums[prediction.species, prediction.choice]
        weight = (
            prediction.choice.weights[prediction.alternative]
            * own.mean()
            * (total + _TINY)
            / own[prediction.alternative]
        )
        shares[prediction.error_name].append((prediction, variance, weight + _TINY**2))
    return {name: _parameter(name, *zip(*parts, strict=True)) for name, parts in shares.items()}


def _parameter(
    name: str, predictions: Sequence[BiomassPrediction], variances: Sequence[float], weights: Sequence[float]
) -> Parameter:
    cv, first = math.sqrt(math.expm1(max(np.average(variances, weights=weights), 0.0))), predictions[0]
    errors = {prediction.equation.name: prediction.error for prediction in predictions}
    origins = {row["origin"] for row in errors.values()}
    origin: Origin = origins.pop() if len(origins) == 1 else "assumed"
    reference = "; ".join(f"{equation}: {100 * row['cv']:.3g} %, {row['source']}" for equation, row in errors.items())
    if any(prediction.takes_density for prediction in predictions):
        reference += "; less the density's share"
    if any(prediction.choice.parameter is not None for prediction in predictions):
        reference += "; less the spread between the alternatives"
    trees = (
        f"that use the function {first.equation.name}" if first.own else f"of {first.species} and those it stands for"
    )
    source = "roots" if first.component == "roots" else "biomass_functions"
    distribution = Lognormal(1.0, cv) if cv else Fixed(1.0)
    return Parameter(name, source, distribution, "1", f"all trees {trees}", origin, reference, domain=POSITIVE)
