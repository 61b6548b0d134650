"""Dead wood: one pool for each species group, decaying at the rate of Zell's (2008) mixed model, eq. 3.2."""

from dataclasses import dataclass

import numpy as np

from kernels.linear import added, multiply
from uncertainty.coefficients import coefficient_table, covariance_matrix
from uncertainty.inventory.classes import Classes
from uncertainty.inventory.defaults import constant, positive_parameter
from uncertainty.inventory.species import Flags, group_column, group_number
from uncertainty.models.forest.linear_pools import PoolCourse
from uncertainty.sampling.distributions import Floats, Normal
from uncertainty.sampling.joint import MultivariateNormal
from uncertainty.sampling.parameter import Parameter, Values
from uncertainty.study.schema import Study

LIMIT = "dead-wood decay rate raised to its floor"
JULY_RANGE_C = (10.0, 27.6)  # of the data behind the model (Zell 2008, Table 2.4)


@dataclass(frozen=True)
class DeadWood:
    """k = β1 + b_species + β2 conifer + β3 July temperature + β4 (for loss of mass) + β5 diameter."""

    groups: tuple[str, ...]
    covariates: Floats  # (group, coefficient)
    parameters: list[Parameter]
    least_rate: float

    @classmethod
    def for_study(cls, study: Study, classes: Classes) -> "DeadWood":
        """The model in the study's climate."""
        rows = coefficient_table("zell_decay_models").query("parameter != 'sigma_species'")
        covariance = covariance_matrix(coefficient_table("zell_decay_covariance"), rows["parameter"])
        parameters = [
            Parameter(
                "decay_coefficients",
                "decay_rates",
                MultivariateNormal.from_covariance(rows["estimate"].to_numpy(), covariance),
                "1/yr",
                "all dead wood",
                "derived",
                f"{rows['source'].iloc[0]}; the covariance is reconstructed",
                tuple(rows["term"]),
            )
        ]
        for group in coefficient_table("matrix_groups").itertuples():
            if group.group in classes.groups:
                effect = Normal(group.decay_effect_per_year, group.decay_effect_sd_per_year)
                reference = f"that of {group.decay_species} (Zell 2008, Table 7.4); its error is assumed"
                parameters.append(
                    Parameter(
                        f"decay_effect.{group.group}",
                        "decay_rates",
                        effect,
                        "1/yr",
                        "the group's dead wood",
                        reference=reference,
                    )
                )
        if (given := study.dead_wood.initial_t_c_per_ha) is not None:
            parameters.append(positive_parameter("dead_wood_stock", "initial_stocks", "the whole forest", mean=given))
        conifer = [
            group_column("wood_type")[group_number(key)] == "conifer" for key in classes.setting("leading_species")
        ]
        covariates = [
            [1.0, is_conifer, study.climate.july_temperature_c, 1.0, study.dead_wood.diameter_cm]
            for is_conifer in conifer
        ]
        return cls(classes.groups, np.array(covariates), parameters, constant("least_decay_rate"))

    def decay_rates(self, values: Values) -> Floats:
        """k (group, draw), before its floor."""
        effects = np.stack([values[f"decay_effect.{group}"] for group in self.groups])
        return multiply(self.covariates, values["decay_coefficients"]) + effects

    def run(
        self, values: Values, inflow: Floats, reference: Floats, area_ha: Floats, years: int
    ) -> tuple[PoolCourse, Flags]:
        """The course under `inflow` (group, scenario, year, draw), and the draws that met the `LIMIT`.

        It starts at the steady state of `reference`; a given stock is shared out in the same proportions.
        """
        linear = self.decay_rates(values)
        rates = np.maximum(linear, self.least_rate)
        opening = reference / rates
        if "dead_wood_stock" in values:
            shares = np.where(added(opening) > 0, opening, 1.0)
            opening = shares / added(shares) * values["dead_wood_stock"] * area_ha
        course = PoolCourse.empty(inflow.shape[1], years, inflow.shape[-1])
        for group in range(len(rates)):
            course.add(-rates[None, None, group], np.ones((1, 1)), inflow[None, group], opening[None, group])
        return course, (linear < self.least_rate).any(axis=0)
