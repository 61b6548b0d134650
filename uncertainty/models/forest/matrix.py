"""The forest's growth by diameter classes, from the last survey on."""

from dataclasses import dataclass, field

import numpy as np

from kernels.lanes import padded
from kernels.linear import added, multiply
from kernels.matrix import Routes, Transitions, project_classes
from uncertainty.errors import Finding
from uncertainty.inventory.calibration import RATES, Histories, calibrate
from uncertainty.inventory.classes import Classes
from uncertainty.inventory.defaults import constant, positive_parameter
from uncertainty.inventory.design import PlotValues, Totals, cluster_count, degrees_of_freedom
from uncertainty.inventory.ingrowth import estimate_ingrowth, lognormal_scores
from uncertainty.inventory.sampling_error import LinkedError
from uncertainty.inventory.species import Flags, basal_area_m2, group_column
from uncertainty.inventory.trees import TreeModel
from uncertainty.models.forest.flows import FlowLayout, PerStem, class_routes
from uncertainty.models.forest.given_transitions import GivenTransitions
from uncertainty.models.forest.growth import Growth, Start
from uncertainty.models.forest.transitions import (
    EXTREME,
    CalibratedTransitions,
    Probabilities,
    ingrowth_findings,
    varied,
)
from uncertainty.models.protocol import Account, Output
from uncertainty.sampling.distributions import Floats
from uncertainty.sampling.parameter import Parameter, Values
from uncertainty.tables.reader import read_table

_MOST_IN_THE_LAST_CLASS = 0.02


@dataclass(frozen=True)
class MatrixGrowth:
    """Stems per hectare by group and class, and what moves them."""

    classes: Classes
    per_stem: PerStem
    stems_per_ha: Floats  # (group, class): each class's carbon over that of a stem at its midpoint
    stems_error: LinkedError
    transitions: CalibratedTransitions | GivenTransitions
    stock_over_growth: float
    routes: Routes
    layout: FlowLayout
    harvest_factors: list[float]
    own_parameters: list[Parameter]
    limits: tuple[str, ...] = (EXTREME, "yearly probability above 1", "cap on basal area raised above the observed one")
    old_age_mortality: float = field(default_factory=lambda: 1 - 0.05 ** (1 / constant("old_age_years")))
    least_free_space: float = field(default_factory=lambda: constant("least_free_space"))

    @property
    def parameters(self) -> list[Parameter]:
        """Those of the starting stems, the transitions and the years ahead."""
        return [self.stems_error.parameter, *self.transitions.parameters, *self.own_parameters]

    def outputs(self, years: range) -> list[Output]:
        """It has no details of its own."""
        return []

    def grow(self, values: Values, start: Start, years: int) -> Growth:
        """The flows of so many years in each scenario."""
        cells = self.per_stem.above_ground.ravel()
        stems, extreme = varied(self.stems_per_ha.ravel(), cells, self.stems_error.draw(values, start.key_errors))
        stems = stems.reshape(*self.classes.shape, -1)
        shares, more_extreme = self.transitions.draw(values, start.key_errors)
        # An error that differs between two surveys, such as that of their height curves, is an error of growth.
        shares = shares._replace(
            growth=shares.growth * np.exp(np.clip(self.stock_over_growth * start.growth_ratio, -1, 1))
        )
        factors, basal_area = self._factors(values, start, stems), basal_area_m2(self.classes.midpoints_cm)
        observed = np.maximum(multiply(basal_area, added(stems)), self.transitions.basal_area_m2_per_ha)
        cap = np.maximum(values["basal_area_cap"], observed * (1 + self.least_free_space))
        shares = shares._replace(ingrowth=shares.ingrowth / (1 - self.transitions.basal_area_m2_per_ha / cap))
        # Probabilities of the user's hold as they are, up to the cap.
        uncrowded = observed if isinstance(self.transitions, CalibratedTransitions) else np.nextafter(cap, 0)
        draws = stems.shape[-1]
        reference = np.empty((self.layout.rows, 1, 1, draws))
        flows = np.empty((self.layout.rows, len(self.harvest_factors), years, draws))
        past, capped = self._in_sequence(shares)
        project_classes(
            stems,
            Transitions(*past, padded(shares.ingrowth), cap, uncrowded),
            basal_area,
            self.routes,
            factors,
            reference,
            0,
        )
        removal, mortality, growth = past
        mortality, growth = mortality * values["future_mortality"], growth * values["future_growth"]
        capped |= _above_one(mortality) | _above_one(growth)
        for scenario, factor in enumerate(self.harvest_factors):
            cut = removal * (factor * values["future_removal"])
            capped |= _above_one(cut)
            rates = Transitions(
                cut, mortality, growth, padded(shares.ingrowth * values["future_ingrowth"]), cap, uncrowded
            )
            project_classes(stems, rates, basal_area, self.routes, factors, flows, scenario)
        return Growth(flows, reference[:, 0, 0], [extreme | more_extreme, capped, cap > values["basal_area_cap"]], {})

    def _in_sequence(self, shares: Probabilities) -> tuple[tuple[Floats, Floats, Floats], Flags]:
        """Shares of the opening stems as probabilities for what each step before has left, as G (N − A) needs them."""
        removal = shares.removal.copy()
        capped = _above_one(removal)
        mortality = shares.mortality / np.maximum(1 - removal, 1e-12)
        capped |= _above_one(mortality)
        growth = shares.growth / np.maximum((1 - removal) * (1 - mortality), 1e-12)
        if isinstance(self.transitions, CalibratedTransitions):
            mortality[:, -1] = np.maximum(mortality[:, -1], self.old_age_mortality)
        return (removal, mortality, growth), capped | _above_one(growth)

    def _factors(self, values: Values, start: Start, stems: Floats) -> Floats:
        """Each group's factors from nominal values per hectare to totals that start at the last survey's."""
        scales = []
        for per_stem, stock, ratios in zip(self.per_stem[:2], start.stocks, start.ratios, strict=True):
            nominal = added(
                ratio * multiply(each, own) for ratio, each, own in zip(ratios, per_stem, stems, strict=True)
            )
            scales.append(stock / nominal)
        above, below = start.ratios[0] * scales[0], start.ratios[1] * scales[1]
        volume = np.broadcast_to(start.volume_ratio * scales[0], above.shape)
        return np.concatenate(
            [above, below, above * values["litter_turnover"], below * values["litter_turnover"], volume]
        )


def _above_one(probabilities: Floats) -> Flags:
    """Cap the array at 1, in place, and return the draws in which that changed it."""
    above = (probabilities > 1).any(axis=(0, 1))
    if above.any():
        np.minimum(probabilities, 1.0, out=probabilities)
    return above


def prepare_matrix(
    trees: TreeModel, classes: Classes, key_scores: Floats, streams: Floats, account: Account
) -> MatrixGrowth:
    """Sort the last survey into the classes, and calibrate or read the probabilities."""
    inventory, study = trees.inventory, trees.study
    assert study.projection is not None
    account.methods.append(
        f"Trees were projected yearly by a matrix model (Zell 2008) with {classes.count} classes of "
        f"{classes.width_cm:g} cm from {classes.threshold_cm:g} cm in {len(classes.groups)} species group(s); "
        "ingrowth falls and mortality rises as the basal area reaches its cap."
    )
    if not study.projection.transitions and classes.threshold_cm >= classes.width_cm:
        by_class = streams.reshape(-1, *classes.shape)
        streams = (by_class + by_class[..., np.maximum(np.arange(classes.count) - 1, 0)]).reshape(streams.shape) / 2
        classes = classes.centred()
    tally, clusters = inventory.latest, cluster_count(inventory)
    measured = trees.measure(tally, len(inventory.surveys) - 1)
    per_stem = PerStem(
        *(classes.per_stem(tally, values.nominal, clusters) for values in (*measured[:2], measured.volume))
    )
    carbon, area = (
        classes.totals(tally, measured.above_ground.nominal, clusters),
        tally.plots["area_ha"] @ tally.plots["forest_share"],
    )
    stock = carbon.estimate.reshape(classes.shape) / area
    count = len(tally.plots)
    forest = PlotValues(np.arange(count), np.zeros(count, dtype=np.int64), tally.plots["forest_share"].to_numpy(), 1)
    per_ha_scores = carbon.scores() - Totals(tally.plots, forest, clusters).scores() * stock.ravel()
    account.findings += _last_class_findings(stock, classes)
    stems_error = LinkedError.from_scores(
        ("sampling.diameters", "sampling", "the spread of the last survey's carbon over the diameter classes"),
        lognormal_scores(per_ha_scores / np.where(carbon.estimate > 0, carbon.estimate, np.inf)),
        key_scores,
        degrees_of_freedom(tally.plots),
    )
    stems = stock / per_stem.above_ground
    basal_area = stems @ basal_area_m2(classes.midpoints_cm)
    transitions: CalibratedTransitions | GivenTransitions
    if study.projection.transitions:
        table = read_table(study.projection.transitions)
        transitions, stock_over_growth = GivenTransitions.from_table(table, classes, basal_area.sum()), 0.0
        account.methods.append(f"The yearly probabilities come from {table.name} and are drawn independently.")
    else:
        transitions, stock_over_growth = _calibrated(
            trees, classes, (per_stem.above_ground, stock), key_scores, account
        )
    weight = (
        measured.above_ground.nominal
        * tally.measure("stems_per_ha")
        * tally.plots["area_ha"].to_numpy()[tally.trees["plot"]]
    )
    mix, layout = (
        np.bincount(tally.trees["group"], weight, len(group_column("group"))).astype(float),
        FlowLayout(len(classes.groups), len(streams)),
    )
    cap = np.average(classes.setting("basal_area_cap_m2_per_ha"), weights=basal_area)
    everywhere = "all trees, years and scenarios"
    own = [
        positive_parameter("basal_area_cap", "future_conditions", everywhere, mean=float(cap)),
        *(positive_parameter(f"future_{rate}", "future_conditions", everywhere) for rate in (*RATES, "ingrowth")),
        positive_parameter("litter_turnover", "soil", everywhere),
    ]
    routes = class_routes(classes, per_stem, mix, streams, layout)
    factors = [scenario.harvest_factor for scenario in study.scenarios.values()]
    return MatrixGrowth(
        classes, per_stem, stems, stems_error, transitions, stock_over_growth, routes, layout, factors, own
    )


def _last_class_findings(stock: Floats, classes: Classes) -> list[Finding]:
    if (share := stock[:, -1].sum() / stock.sum()) <= _MOST_IN_THE_LAST_CLASS:
        return []
    message = (
        f"The last diameter class, from {classes.midpoints_cm[-1] - classes.width_cm / 2:g} cm, holds {share:.0%} of "
        "the carbon. Its trees do not grow, so the projected sink is too small. Raise or remove projection.classes."
    )
    return [Finding("warning", "diameter classes", message)]


def _calibrated(
    trees: TreeModel, classes: Classes, carbon: tuple[Floats, Floats], key_scores: Floats, account: Account
) -> tuple[CalibratedTransitions, float]:
    inventory, clusters = trees.inventory, cluster_count(trees.inventory)
    if not inventory.periods:
        raise trees.study.error(
            "projection",
            "no plot was visited twice, so nothing can be calibrated. Add a survey, or give projection.transitions.",
        )
    histories = []
    for period in inventory.periods:
        start, end = (
            trees.measure(tally, survey).above_ground.nominal
            for tally, survey in zip((period.start, period.end), period.surveys, strict=True)
        )
        histories.append(Histories.of(period, (start, end), classes))
    calibration = calibrate(histories, classes, clusters)
    nearest = min(
        (period.threshold_cm for period in inventory.periods), key=lambda cm: abs(cm - inventory.threshold_cm)
    )
    periods = [period for period in inventory.periods if period.threshold_cm == nearest]
    if abs(nearest - inventory.threshold_cm) > classes.width_cm / 4:
        message = (
            f"Recruits could be counted only at {nearest:g} cm, but enter the projection at "
            f"{inventory.threshold_cm:g} cm, which biases the long-run stock. To avoid that, set "
            f"inventory.threshold_cm = {max(nearest, inventory.threshold_cm):g}."
        )
        account.findings.append(Finding("warning", "ingrowth", message))
    ingrowth = estimate_ingrowth(periods, classes, calibration.dbh_growth_cm, clusters)
    dof = max(degrees_of_freedom(period.end.plots) for period in inventory.periods)
    transitions = CalibratedTransitions.from_calibration(calibration, ingrowth, carbon, key_scores, dof)
    if (fastest := transitions.central[0].max()) > 1:
        raise trees.study.error(
            "projection.class_width_cm", f"trees grow through {fastest:.1f} classes a year. Make the classes wider."
        )
    labels = list(inventory.surveys)
    span = f"{labels[inventory.periods[0].surveys[0]]} to {labels[inventory.periods[-1].surveys[1]]}"
    account.tables["calibration"] = calibration.table(classes)
    account.findings += ingrowth_findings(ingrowth)
    account.facts["Calibration"] = (
        f"{sum(len(h.fate) for h in histories):,} trees followed from {span}; diameter growth "
        f"{calibration.dbh_growth_cm:.2f} cm and {ingrowth.stems_per_ha.sum():.1f} recruits per hectare a year"
    )
    account.methods.append(
        f"Growth, removal, mortality and ingrowth were calibrated on the plots remeasured from {span}, as smooth "
        "curves over diameter, and drawn with their joint error and its dependence on the starting stock."
    )
    return transitions, calibration.stock_over_growth
