"""Each row's carbon above and below ground, and the errors that act on them (Klein & Schulz 2012, section 3.1)."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uncertainty.arrays import Floats, Indices
from uncertainty.coefficients import coefficient_rows
from uncertainty.core.model import ModelInfo
from uncertainty.core.table_notes import note_unused
from uncertainty.forest.aggregates.expansion import expansion_factors
from uncertainty.forest.aggregates.sharing import sharing_keys
from uncertainty.forest.biomass.equation import TreeSizes
from uncertainty.forest.biomass.model_error import common_parts, default_error
from uncertainty.forest.pools.measured.columns import PER_HA, Amounts, not_negative, read_species, row_names, within
from uncertainty.forest.pools.measured.row_errors import RowErrors, carbon_fraction, stated_error
from uncertainty.forest.species import group_column
from uncertainty.sampling.overrides import overridden
from uncertainty.study.schema import Study
from uncertainty.tables.table import Table

_ERRORS = ("density_se_pct", "biomass_se_pct", "below_ground_se_pct")


@dataclass(frozen=True)
class AggregateRows:
    """The carbon of each row of a table of aggregates, and its errors.

    The `common` errors act above and below ground. The `own` errors act only above ground, or only below.
    """

    groups: Indices
    carbon: Floats  # (above and below ground, row), in t C or t C/ha
    common: list[RowErrors]
    own: tuple[list[RowErrors], list[RowErrors]]

    @classmethod
    def from_table(cls, table: Table, amounts: Amounts, study: Study, info: ModelInfo) -> "AggregateRows":
        """Read the columns species, above_ground_t_c or volume_m3, se or se_pct, and the optional columns.

            above ground (t C) = volume · expansion factor · density · carbon fraction / (1 + root-to-shoot ratio)
            below ground (t C) = above ground · root-to-shoot ratio

        The volume is in m³ and the density in t/m³. Carbon that the table gives is taken as it is.
        """
        section, groups, fraction = study.aggregates, read_species(table, info), carbon_fraction(study)
        assert section is not None
        names, point = row_names(table, "species", "age_class"), float(fraction.distribution.point[0])
        densities = _filled(within(table, "density_t_per_m3", 0.1, 1.3), "basic_density_t_per_m3", groups)
        ratios = _filled(within(table, "root_shoot_ratio", 0, 2), "root_shoot_ratio", groups)
        if amounts.quantity == "volume_m3":
            above = amounts.values * expansion_factors(table, groups, info) * densities * point / (1 + ratios)
            below, used = above * ratios, ["density_t_per_m3", "expansion_factor"]
        else:
            used = [amounts.column.replace("above", "below")]
            above, below = amounts.values, not_negative(table, used[0], required=False)
            if amounts.column.endswith(PER_HA) and not amounts.per_ha:
                below = below * table.numbers("area_ha")
            below = np.where(np.isnan(below), above * ratios, below)
        note_unused(table, ["species", "age_class", "root_shoot_ratio", *used, *_ERRORS, *amounts.columns], info)
        density_cv, biomass_cv, below_cv = (not_negative(table, c, required=False) / 100 for c in _ERRORS)
        table.refuse(
            below_cv < amounts.cv, _ERRORS[2], "{value} is below the sampling error, which is part of it. Raise it."
        )

        defaults = _default_errors(amounts.quantity, groups)

        def errors(name: str, source: str, cv: Floats, weights: Floats, means: Floats | float = 1.0) -> RowErrors:
            parameter = stated_error(name, source, "rows", table.name, "t/m³" if name == "wood_density" else "1")
            keys = sharing_keys(getattr(section.shared_by, source), names, groups)
            found = RowErrors.shared(parameter, keys, cv, weights, means, defaults.get(name, ()))
            if (
                name in defaults
                and study.biomass.errors == "shared"
                and source not in section.shared_by.model_fields_set
            ):
                found = _with_common_parts(found, name, amounts.quantity, groups)
            if name == "wood_density" and amounts.quantity != "volume_m3":  # no new mean rescales the given carbon
                found = replace(found, parameters=[overridden(density, study) for density in found.parameters])
            return found

        shoots = [
            errors("sampling", "sampling", amounts.cv, above),
            errors("wood_density", "wood_density", density_cv, above, densities),
            errors("biomass_error", "biomass_functions", biomass_cv, above),
        ]
        keys = sharing_keys(section.shared_by.carbon_fraction, names, groups)
        fractions = RowErrors.alike(fraction, keys) if any(keys) else RowErrors.common(fraction, len(table))
        carbon = np.stack([above, below])
        if section.roots_follow_shoots:
            roots = errors("root_error", "roots", np.sqrt(below_cv**2 - amounts.cv**2), below)
            return cls(groups, carbon, [*shoots, fractions], ([], [roots]))
        defaults["root_error"] = [
            row | {"cv": math.hypot(row["cv"], cv)} for row, cv in zip(defaults["root_error"], amounts.cv, strict=True)
        ]
        return cls(groups, carbon, [fractions], (shoots, [errors("root_error", "roots", below_cv, below)]))


def _default_errors(quantity: str, groups: Indices) -> dict[str, list[dict[str, Any]]]:
    """Return the default errors by parameter and row. They are those of a tree list with the same equation.

    The tabulated model error includes the wood density, so 1 + cv² is divided by 1 + cv² of the density.
    """
    density, species = coefficient_rows("forest_defaults")["wood_density"], group_column("zell_function")[groups]
    equation = "burschel-1993" if quantity == "volume_m3" else "supplied"
    wholes = (default_error("above_ground", equation, key, True) for key in species)
    return {
        "wood_density": [density] * len(groups),
        "biomass_error": [
            row | {"cv": math.sqrt((1 + row["cv"] ** 2) / (1 + density["cv"] ** 2) - 1)} for row in wholes
        ],
        "root_error": [default_error("roots", "ratio", key, True) for key in species],
    }


def _with_common_parts(errors: RowErrors, name: str, quantity: str, groups: Indices) -> RowErrors:
    """Let the species share the default errors as those of a tree list do. Errors that the table states stay apart."""

    def functions(group: int) -> dict[str, float]:
        sizes = TreeSizes.of(group, dbh_cm=np.empty(0))
        if name == "root_error":
            return {f"ratio {sizes.made_for('wood_type', 'root_shoot_ratio')}": 1.0}
        if quantity != "volume_m3":
            return {"supplied": 1.0}
        return {} if name == "wood_density" else {f"burschel-1993 {sizes.group_value('burschel_factors')}": 1.0}

    first_rows = np.unique(errors.of_row, return_index=True)[1]
    parameters = [
        parameter if parameter.origin == "user" else replace(parameter, common=common_parts(name, functions(group)))
        for parameter, group in zip(errors.parameters, groups[first_rows].tolist(), strict=True)
    ]
    return replace(errors, parameters=parameters)


def _filled(given: Floats, column: str, groups: Indices) -> Floats:
    return np.where(np.isnan(given), group_column(column)[groups], given)
