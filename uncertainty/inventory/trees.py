"""From a tree's measurements to its carbon, volume and basal area, with all that makes them uncertain."""

import math
from typing import NamedTuple

import numpy as np

from uncertainty.coefficients import coefficient_rows
from uncertainty.errors import Finding, listing
from uncertainty.inventory import allometry
from uncertainty.inventory.defaults import default_cv, positive_parameter
from uncertainty.inventory.design import all_tallies
from uncertainty.inventory.heights import FEWEST_HEIGHTS, fit_height_curve, measured_heights
from uncertainty.inventory.records import Inventory, Tally
from uncertainty.inventory.shifts import Shift, Shifts, Term, TreeValues
from uncertainty.inventory.species import Indices, basal_area_m2, group_column, group_number, stem_volume_m3
from uncertainty.sampling.distributions import Floats
from uncertainty.study.schema import Study
from uncertainty.units import KG_PER_TONNE

_SIZE_LIMITS_CM = np.array([15.0, 25.0, 40.0, 60.0])  # of the kinds of tree
_NEARLY_ALL = 0.9


class Measured(NamedTuple):
    """For each tree of a tally; times `stems_per_ha` they give values per hectare."""

    above_ground: TreeValues  # t C
    below_ground: TreeValues  # t C
    stems: TreeValues
    basal_area: TreeValues  # m²
    volume: TreeValues  # m³


class TreeModel:
    """The functions that a study applies to every tree of an inventory. One function type serves all surveys,
    since the types differ by more than most changes between surveys."""

    def __init__(self, inventory: Inventory, study: Study) -> None:
        self.study, self.inventory = study, inventory
        self.present: Indices = np.unique(np.concatenate([tally.trees["group"] for tally in all_tallies(inventory)]))
        self.curve = fit_height_curve(inventory, self.present)
        self.shifts = Shifts(self.curve.rows)
        self._measured: dict[int, Measured] = {}
        self.supplied = study.biomass.functions == "supplied"
        self.function_type = 3 if self.supplied else self._function_type()
        self._own_fractions = self.supplied and study.biomass.carbon_fraction is None and self._complete("carbon_kg")
        self._supplied_volume = self._complete("volume_m3", 0.5)
        if self.supplied and not self._complete("biomass_kg"):
            raise study.error(
                "biomass.functions",
                '"supplied" needs biomass_kg for every living tree. Fill that column, or use "zell-2008".',
            )
        self._fraction = study.biomass.carbon_fraction or (self._mean_fraction() if self._own_fractions else None)
        # In an angle count a tree stands for fewer stems the thicker it is measured.
        self._stems_exponent = -2.0 if _is_angle_count(inventory.latest) else 0.0

    def measure(self, tally: Tally, survey: int) -> Measured:
        """The values of the tally's trees; `survey` is its position in time."""
        if id(tally) not in self._measured:
            self._measured[id(tally)] = self._measure(tally, survey)
        return self._measured[id(tally)]

    def _measure(self, tally: Tally, survey: int) -> Measured:
        group, dbh_cm = tally.trees["group"].to_numpy(), tally.measure("dbh_cm")
        height_m, curve_terms = self.curve.heights(tally, survey)
        dbh_bias, height_bias = (self._factor(name, "measurement", "all trees") for name in ("dbh_bias", "height_bias"))

        def measuring(
            dbh_exponent: Floats | float, height_exponent: Floats | float, filled: Floats | float
        ) -> list[Term]:
            terms = [Term(dbh_bias.row, dbh_exponent + self._stems_exponent), Term(height_bias.row, height_exponent)]
            return terms + [Term(row, slope * height_exponent * filled) for row, slope in curve_terms]

        def bias(dbh_exponent: Floats | float, height_exponent: Floats | float) -> Floats:
            return dbh_bias.point ** (dbh_exponent + self._stems_exponent) * height_bias.point**height_exponent

        mass, dbh_exponent, height_exponent = self._dry_mass(tally, height_m)
        fraction = self.shifts.add(
            positive_parameter("carbon_fraction", "carbon_fraction", "all trees and pools", mean=self._fraction),
            self.study,
        )
        above = TreeValues(
            mass.nominal * bias(dbh_exponent, height_exponent) * fraction.point / KG_PER_TONNE,
            [*mass.terms, Term(fraction.row), *measuring(dbh_exponent, height_exponent, float(not self.supplied))],
            group * (len(_SIZE_LIMITS_CM) + 1) + np.digitize(dbh_cm, _SIZE_LIMITS_CM),
        )
        computed = np.isnan(tally.measure("volume_m3")) | (not self._supplied_volume)
        volume_m3 = np.where(computed, stem_volume_m3(group, dbh_cm, height_m), tally.measure("volume_m3"))
        volume_error = self._factor("volume_error", "biomass_functions", "all trees")
        return Measured(
            above,
            self._roots(group, above),
            TreeValues(np.ones(len(group)) * bias(0, 0), [Term(dbh_bias.row, self._stems_exponent)]),
            TreeValues(basal_area_m2(dbh_cm) * bias(2, 0), [Term(dbh_bias.row, 2 + self._stems_exponent)]),
            TreeValues(
                volume_m3 * bias(2, 1) * volume_error.point,
                [Term(volume_error.row), *measuring(2, 1, computed.astype(np.float64))],
            ),
        )

    def _dry_mass(self, tally: Tally, height_m: Floats) -> tuple[TreeValues, Floats, Floats]:
        """Kilograms above ground, and their exponents of diameter and height. Supplied mass borrows Zell's."""
        group, dbh_cm, count = tally.trees["group"].to_numpy(), tally.measure("dbh_cm"), len(tally.trees)
        ln_dbh, ln_height, form = np.log(dbh_cm), np.log(height_m), tally.measure("d7_cm") / dbh_cm
        with_height = self.function_type in allometry.USES_HEIGHT
        mass, dbh_exponent, height_exponent = np.empty(count), np.empty(count), np.zeros(count)
        rows, proxy = np.zeros((6, count), dtype=np.int64), np.zeros(count)
        if self.supplied:
            mass = (
                tally.measure("carbon_kg") / self._fraction
                if self._own_fractions and self._fraction
                else tally.measure("biomass_kg").copy()
            )
        for number in self.present:
            trees, key, species = (
                np.flatnonzero(group == number),
                *(group_column(c)[number] for c in ("group", "zell_function")),
            )
            parameter = allometry.coefficient_parameter(species, self.function_type)
            first, beta = (
                Shift(0, parameter.distribution.point) if self.supplied else self.shifts.add(parameter, self.study)
            )
            own = allometry.diameter_coefficient(species, self.function_type, form[trees])
            dbh_exponent[trees], height_exponent[trees] = beta[own], beta[-1] * with_height
            rows[0, trees], rows[1, trees], rows[2, trees] = first, first + own, first + len(beta) - 1
            density, error, scale = self._species_errors(species)
            rows[3, trees], rows[4, trees] = density.row, error.row
            if not self.supplied:
                mass[trees] = np.exp(beta[0] + beta[own] * ln_dbh[trees] + beta[-1] * with_height * ln_height[trees])
            if key != species and not self.supplied:
                further = self._factor("proxy_error", "biomass_functions", f"all trees of the group {key}", key)
                rows[5, trees], proxy[trees] = further.row, 1.0
                scale *= further.point[0] * _density_ratio(number)
            mass[trees] *= scale
        terms = [Term(rows[3]), Term(rows[4])]
        if not self.supplied:
            terms += [
                Term(rows[0]),
                Term(rows[1], ln_dbh),
                Term(rows[2], ln_height * with_height),
                Term(rows[5], proxy),
            ]
        return TreeValues(mass, terms), dbh_exponent, height_exponent

    def _species_errors(self, species: str) -> tuple[Shift, Shift, float]:
        """The density as a ratio to the one inside the function, and the rest of the species' error."""
        inside = coefficient_rows("zell_species")[species]["basic_density_t_per_m3"]
        shared_by = f"all trees of {species} and of the species that it stands for"
        row = "biomass_error." + ("pine" if species == "pine" else group_column("wood_type")[group_number(species)])
        rest = math.sqrt((1 + default_cv(row) ** 2) / (1 + default_cv("wood_density") ** 2) - 1)
        density, error = (
            self.shifts.add(parameter, self.study)
            for parameter in (
                positive_parameter(
                    "wood_density", "wood_density", shared_by, name=f"wood_density.{species}", mean=inside
                ),
                positive_parameter(row, "biomass_functions", shared_by, name=f"biomass_error.{species}", cv=rest),
            )
        )
        return density, error, density.point[0] / inside * error.point[0]

    def _roots(self, group: Indices, above: TreeValues) -> TreeValues:
        """Roots are a share of the tree above ground, so they inherit its errors."""
        row, ratio = np.zeros(len(group_column("group")), dtype=np.int64), group_column("root_shoot_ratio").copy()
        for number in self.present:
            species = group_column("zell_function")[number]
            error = self._factor("root_error", "roots", f"all trees of {species} and those it stands for", species)
            row[number], ratio[number] = error.row, ratio[number] * error.point[0]
        return TreeValues(above.nominal * ratio[group], [*above.terms, Term(row[group])], above.kind)

    def _factor(self, row: str, source: str, shared_by: str, suffix: str = "") -> Shift:
        name = f"{row}.{suffix}" if suffix else row
        return self.shifts.add(positive_parameter(row, source, shared_by, name=name), self.study)

    def _complete(self, column: str, share: float = 1.0) -> bool:
        known = [np.isfinite(tally.measure(column)) for tally in all_tallies(self.inventory)]
        return all(trees.sum() >= share * trees.size for trees in known)

    def _mean_fraction(self) -> float:
        tallies = self.inventory.surveys.values()
        carbon, mass = (
            sum(t.measure(column) @ t.measure("stems_per_ha") for t in tallies)
            for column in ("carbon_kg", "biomass_kg")
        )
        return float(carbon / mass)

    def _function_type(self) -> int:
        has_form = self._complete("d7_cm", _NEARLY_ALL)
        has_height = measured_heights(self.inventory) >= FEWEST_HEIGHTS or self._complete("height_m")
        chosen = self.study.biomass.function_type or 1 + has_form + 2 * has_height
        if (chosen in allometry.USES_FORM and not has_form) or (chosen in allometry.USES_HEIGHT and not has_height):
            raise self.study.error(
                "biomass.function_type",
                f"type {chosen} needs columns that the trees lack: types 2 and 4 need d7_cm for nine trees in ten, "
                f"types 3 and 4 need height_m for {FEWEST_HEIGHTS} or more. Remove the key to get the best type.",
            )
        return chosen

    def findings(self) -> list[Finding]:
        """Proxies, extrapolations and filled values in the surveys, by name and count."""
        found: list[Finding] = []
        tallies = list(self.inventory.surveys.values())
        group, dbh_cm, height_m = (
            np.concatenate([t.measure(c) for t in tallies]) for c in ("group", "dbh_cm", "height_m")
        )
        if missing := int(np.isnan(height_m).sum()):
            curve = "a curve fitted to the others, with its error" if self.curve.fit else "the German mean curves"
            found.append(Finding("note", "heights", f"{missing:,} of {len(group):,} heights come from {curve}."))
        if self.supplied:
            return found
        proxies, outside = [], dict.fromkeys(group_column("zell_function"), 0)
        for number in self.present:
            trees, species = group == number, group_column("zell_function")[number]
            outside[species] += allometry.outside_range(species, self.function_type, dbh_cm[trees], height_m[trees])
            names = sorted({name for t in tallies for name in t.trees["species"][t.trees["group"] == number].unique()})
            if group_column("group")[number] != species and names:
                proxies.append(f"{listing(names)} ({trees.sum():,} trees): {species} × {_density_ratio(number):.2f}")
        if proxies:
            message = f"These use another species' function, times the ratio of wood densities: {'; '.join(proxies)}."
            found.append(Finding("note", "proxy species", message))
        if counts := [f"{species} {count:,}" for species, count in outside.items() if count]:
            message = f"Trees outside the range of Zell's functions (mostly below 10 cm): {', '.join(counts)}."
            found.append(Finding("warning", "extrapolation", message))
        if self.function_type in allometry.USES_FORM and (
            gaps := sum(np.isnan(t.measure("d7_cm")).sum() for t in tallies)
        ):
            found.append(Finding("note", "stem form", f"{gaps:,} trees without d7_cm count as of middle form."))
        return found


def _density_ratio(group: int) -> float:
    densities = group_column("basic_density_t_per_m3")
    return float(densities[group] / densities[group_number(group_column("zell_function")[group])])


def _is_angle_count(tally: Tally) -> bool:
    """Whether most trees stand for the same basal area per hectare, though their diameters differ."""
    dbh_cm = tally.measure("dbh_cm")
    counted = basal_area_m2(dbh_cm) * tally.measure("stems_per_ha")
    return len(np.unique(dbh_cm)) > 2 and bool(np.isclose(counted, np.median(counted), rtol=0.02).mean() > 0.5)
