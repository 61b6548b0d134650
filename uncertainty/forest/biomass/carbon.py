"""The carbon of a tally's trees under every alternative of the study, with its slopes on the shifts."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Flags, Floats, Indices
from uncertainty.forest.biomass import zell_allometry
from uncertainty.forest.biomass.catalogue import RATIO, SUPPLIED, ZELL
from uncertainty.forest.biomass.columns import MeasuredColumns, stand_per_ha
from uncertainty.forest.biomass.equation import (
    BiomassEquation,
    BiomassSettings,
    DryMass,
    Elasticities,
    TreeComponent,
    TreeSizes,
)
from uncertainty.forest.biomass.equation_choice import EquationChoice, SpeciesClass, SpeciesEquations
from uncertainty.forest.biomass.findings import BiomassFindings
from uncertainty.forest.biomass.measurement_error import MeasurementError
from uncertainty.forest.biomass.model_error import BiomassPrediction, error_parameters
from uncertainty.forest.defaults import FOREST_DEFAULTS
from uncertainty.forest.estimation.deviations import LogSensitivity, ParameterDeviations, TreeValues, Variant
from uncertainty.forest.inventory.records import Inventory, Survey
from uncertainty.forest.species import group_column, group_number
from uncertainty.sampling.parameter import Parameter
from uncertainty.study.schema import Study
from uncertainty.units import KG_PER_TONNE

_SIZE_LIMITS_CM = np.array([15.0, 25.0, 40.0, 60.0])  # of the kinds of tree


class TreeCarbon(NamedTuple):
    """Tonnes for each tree, and what the report should say about them."""

    above_ground: TreeValues
    below_ground: TreeValues
    remarks: BiomassFindings


class _Drawn(NamedTuple):
    """Kilograms with their terms, and the alternatives that a draw must pick for them to count."""

    weighed: BiomassPrediction
    kg: TreeValues
    picks: tuple[tuple[EquationChoice, int], ...]

    @property
    def central(self) -> bool:
        return all(rule.central == alternative for rule, alternative in self.picks)


class _Visit(NamedTuple):
    tally: Survey
    sizes: dict[SpeciesClass, TreeSizes]
    rows: dict[SpeciesClass, Indices]
    measuring: MeasurementError | None
    remarks: BiomassFindings


class BiomassModel:
    """The routes of a study. The first tally that it is given must be the last survey, which sets the model errors."""

    def __init__(self, inventory: Inventory, study: Study, deviations: ParameterDeviations) -> None:
        self.study, self.deviations = study, deviations
        self.rules, self.columns = SpeciesEquations(inventory, study), MeasuredColumns(inventory)
        self.supplied = all(equation is SUPPLIED for equation in self.rules.equations("above_ground"))
        self.setup = BiomassSettings(
            3 if self.supplied else self.columns.function_type(study), study.biomass.densities, study
        )
        self._errors: dict[TreeComponent, dict[str, Parameter]] = {}
        mean = study.biomass.carbon_fraction
        self._supplied_fraction = None
        if (
            self.supplied
            and mean is None
            and self.columns.complete("carbon_kg")
            and self.columns.complete("biomass_kg")
        ):
            mean = self._supplied_fraction = _mean_fraction(inventory)
        self._fraction = FOREST_DEFAULTS.positive(
            "carbon_fraction", "carbon_fraction", "all trees and pools", mean=mean
        )

    def carbon(self, tally: Survey, height_m: Floats, measuring: MeasurementError | None) -> TreeCarbon:
        """Without `measuring` the sizes count as true."""
        rows, columns = self.rules.split(tally), self.columns.of(tally) | {"height_m": height_m}
        if self._supplied_fraction:
            columns["biomass_kg"] = tally.measure("carbon_kg") / self._supplied_fraction
        elif "biomass_kg" in tally.trees:
            columns["biomass_kg"] = tally.measure("biomass_kg")
        sizes = {
            unit: TreeSizes.of(unit.group, unit.taxon, **{name: values[trees] for name, values in columns.items()})
            for unit, trees in rows.items()
        }
        visit = _Visit(
            tally,
            sizes,
            rows,
            measuring,
            BiomassFindings(self.rules.species, self.columns.has_heights, tally.measure("line")),
        )
        shoots = self._shoots(visit)
        return TreeCarbon(self._joined(visit, shoots), self._joined(visit, self._roots(visit, shoots)), visit.remarks)

    def _shoots(self, visit: _Visit) -> list[_Drawn]:
        stand = None
        if any(equation.per_stand for equation in self.rules.equations("above_ground")):
            stand = _stand(visit, ((unit, sizes.stem_m3) for unit, sizes in visit.sizes.items()))
        weighed = []
        for unit, sizes in visit.sizes.items():
            sizes = sizes if stand is None else sizes._replace(stand_per_ha=stand[visit.rows[unit]])
            for number, equation in enumerate(unit.above_ground.equations):
                serves = not equation.groups or sizes.setting("group") in equation.groups
                weighed.append(self._predict(visit, "above_ground", unit, number, equation if serves else ZELL, sizes))
                visit.remarks.add(weighed[-1], sizes)
        self._set_errors(visit.tally, "above_ground", weighed)
        return [_Drawn(entry, self._with_errors(visit, entry), ((entry.rule, entry.alternative),)) for entry in weighed]

    def _roots(self, visit: _Visit, shoots: list[_Drawn]) -> list[_Drawn]:
        pairs, stands = [], {}
        per_stand = any(equation.per_stand for equation in self.rules.equations("roots"))
        for shoot in shoots:
            unit, rule = shoot.weighed.unit, shoot.weighed.rule
            sizes = visit.sizes[unit]._replace(biomass_kg=shoot.kg.nominal)
            if per_stand and shoot.picks not in stands:  # trees under another rule stay at its central alternative
                beside = (s for s in shoots if (s.picks == shoot.picks if s.weighed.rule is rule else s.central))
                stands[shoot.picks] = _stand(visit, ((s.weighed.unit, s.kg.nominal / KG_PER_TONNE) for s in beside))
            if per_stand:
                sizes = sizes._replace(stand_per_ha=stands[shoot.picks][visit.rows[unit]])
            for number, equation in enumerate(unit.roots.equations):
                entry = self._predict(
                    visit, "roots", unit, number, RATIO if shoot.weighed.equation.includes_roots else equation, sizes
                )
                pairs.append((entry, shoot))
                if shoot.central:
                    visit.remarks.add(entry, sizes)
        self._set_errors(visit.tally, "roots", *([e for e, s in pairs if s.central == c] for c in (True, False)))
        return [
            _Drawn(entry, self._with_errors(visit, entry, shoot.kg), (*shoot.picks, (entry.rule, entry.alternative)))
            for entry, shoot in pairs
        ]

    def _predict(
        self,
        visit: _Visit,
        part: TreeComponent,
        unit: SpeciesClass,
        number: int,
        equation: BiomassEquation,
        sizes: TreeSizes,
    ) -> BiomassPrediction:
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            mass = equation.predict(sizes, self.setup)
        if equation is SUPPLIED and not (mass.kg >= 0).all():
            raise self.study.error(
                "biomass.functions",
                '"supplied" needs biomass_kg for every living tree. Fill that column, or use "zell-2008".',
            )
        if equation is not SUPPLIED and mass.shoot_exponent is None:
            failed = ~((mass.kg > 0) & np.isfinite(mass.kg + mass.exponents.dbh + mass.exponents.height))
            if failed.any():
                mass = _mended(mass, failed, (RATIO if part == "roots" else ZELL).predict(sizes, self.setup))
                visit.remarks.add_failures(part, equation, sizes, int(failed.sum()))
        with_heights = self.columns.has_heights and (
            equation is not ZELL or self.setup.function_type in zell_allometry.USES_HEIGHT
        )
        own = self.study.biomass.own.get(equation.name)
        return BiomassPrediction(part, unit, visit.rows[unit], number, equation, mass, own, with_heights)

    def _set_errors(
        self,
        tally: Survey,
        part: TreeComponent,
        weighed: list[BiomassPrediction],
        rare: Iterable[BiomassPrediction] = (),
    ) -> None:
        """`rare` entries do not count in the totals, but may need a parameter that the others lack."""
        if part not in self._errors:
            stems = tally.measure("stems_per_ha") * tally.plots["area_ha"].to_numpy()[tally.trees["plot"].to_numpy(int)]
            self._errors[part] = {}
            for entries in (list(rare), weighed):
                totals = [float((entry.mass.kg * stems[entry.trees]).sum()) for entry in entries]
                self._errors[part] |= error_parameters(entries, totals)

    def _with_errors(self, visit: _Visit, entry: BiomassPrediction, shoot: TreeValues | None = None) -> TreeValues:
        mass, study = entry.mass, self.study
        kg, terms = (
            mass.kg,
            [LogSensitivity(self.deviations.add(p, study).row + number, slope) for p, number, slope in mass.slopes],
        )
        for parameter in self._factors(entry):
            deviation = self.deviations.add(parameter, study)
            kg = kg * (deviation.point[0] / parameter.distribution.point[0])
            terms.append(LogSensitivity(deviation.row))
        if shoot and mass.shoot_exponent is not None:
            return TreeValues(
                kg, terms + [LogSensitivity(row, slope * mass.shoot_exponent) for row, slope in shoot.terms]
            )
        values = TreeValues(kg, terms)
        return visit.measuring.applied(values, mass.exponents, entry.trees) if visit.measuring else values

    def _factors(self, entry: BiomassPrediction) -> list[Parameter]:
        """Each acts as a ratio to its default, so a function that holds a density takes it only once."""
        factors, species, group = [], entry.species, group_column("group")[entry.unit.group]
        if entry.takes_density:
            shared_by = f"all trees of {species} and of the species that it stands for"
            mean = self.setup.density_t_per_m3(group_number(species))
            factors.append(FOREST_DEFAULTS.positive("wood_density", "wood_density", shared_by, of=species, mean=mean))
        factors.append(self._errors[entry.part][entry.error_name])
        if entry.mass.proxy and entry.part == "above_ground":
            shared_by = f"all trees of the group {group}"
            factors.append(FOREST_DEFAULTS.positive("proxy_error", "biomass_functions", shared_by, of=group))
        return factors

    def _joined(self, visit: _Visit, drawn: list[_Drawn]) -> TreeValues:
        fraction, default = self.deviations.add(self._fraction, self.study), self._fraction.distribution.point[0]
        nominal, variants = np.zeros(len(visit.tally.trees)), []
        for each in drawn:
            unit, trees = each.weighed.unit, each.weighed.trees
            tonnes = each.kg.nominal * (fraction.point[0] * (unit.carbon_fraction or default) / default / KG_PER_TONNE)
            switches = [
                LogSensitivity(self.deviations.add_choice(rule.choice, len(rule.equations)) + alternative)
                for rule, alternative in each.picks
                if rule.choice
            ]
            kind = np.digitize(visit.sizes[unit].dbh_cm, _SIZE_LIMITS_CM)
            values = TreeValues(tonnes, [*each.kg.terms, LogSensitivity(fraction.row), *switches], kind)
            variants.append(Variant(trees, values, each.central))
            if each.central:
                nominal[trees] = tonnes
        return TreeValues(nominal, [], variants=tuple(variants))


def _stand(visit: _Visit, parts: Iterable[tuple[SpeciesClass, Floats]]) -> Floats:
    values = np.zeros(len(visit.tally.trees))
    for unit, own in parts:
        values[visit.rows[unit]] = own
    return stand_per_ha(visit.tally, values)


def _mended(mass: DryMass, failed: Flags, other: DryMass) -> DryMass:
    """The other route's values for the trees that got no positive mass."""
    exponents = (np.where(failed, theirs, own) for own, theirs in zip(mass.exponents, other.exponents, strict=True))
    return mass._replace(
        kg=np.where(failed, other.kg, mass.kg),
        exponents=Elasticities(*exponents),
        slopes=tuple(slope._replace(slope=np.where(failed, 0.0, slope.slope)) for slope in mass.slopes),
    )


def _mean_fraction(inventory: Inventory) -> float:
    carbon, mass = (
        sum(tally.measure(column) @ tally.measure("stems_per_ha") for tally in inventory.surveys.values())
        for column in ("carbon_kg", "biomass_kg")
    )
    return float(carbon / mass)
