"""Prepare the single-tree model of a study, and say what was assumed."""

from collections.abc import Sequence

import numpy as np

from kernels.plot_arrays import Settings
from uncertainty.errors import Finding, listing
from uncertainty.inventory.classes import Classes
from uncertainty.inventory.defaults import positive_parameter
from uncertainty.inventory.design import degrees_of_freedom
from uncertainty.inventory.species import Indices, basal_area_m2, group_column
from uncertainty.inventory.trees import TreeModel
from uncertainty.models.forest.scenarios import Scenarios
from uncertainty.models.forest.single_tree.ages import ages
from uncertainty.models.forest.single_tree.calibration import calibrate, calibration_table
from uncertainty.models.forest.single_tree.defaults import EVERYWHERE, default, uncertain_default
from uncertainty.models.forest.single_tree.equations import conditions
from uncertainty.models.forest.single_tree.followed import Followed
from uncertainty.models.forest.single_tree.growth import CHANCE, RandomKey, SingleTreeGrowth
from uncertainty.models.forest.single_tree.management import Management
from uncertainty.models.forest.single_tree.outlook import MOST_PLOTS_TRIED, guessed_outlook, tried_outlook
from uncertainty.models.forest.single_tree.plot_weights import PlotWeights
from uncertainty.models.forest.single_tree.rates import SOURCE, Rates
from uncertainty.models.forest.single_tree.routing import Routing
from uncertainty.models.forest.single_tree.rules import PlacedRule, chosen_plots, placed_rules, planted_species
from uncertainty.models.forest.single_tree.sites import given_sites, same_plots, sites_from_growth
from uncertainty.models.forest.single_tree.stands import Stands
from uncertainty.models.forest.single_tree.traits import recruit, species_traits
from uncertainty.models.protocol import Account
from uncertainty.sampling.distributions import Floats
from uncertainty.sampling.parameter import Parameter
from uncertainty.study.single_tree import SingleTreeSection

_DRIFTING = ("growth", "removal", "mortality", "ingrowth")
_COHORT_YEARS_A_SECOND = 4e7  # on one core, roughly


def prepare_single_tree(
    trees: TreeModel, classes: Classes, key_scores: Floats, streams: Floats, account: Account, resolved: Scenarios
) -> SingleTreeGrowth:
    """Turn the last survey into cohorts, calibrate the rates if possible, and settle each scenario's rules."""
    inventory, study = trees.inventory, trees.study
    assert study.projection is not None
    keys, tally = study.projection.single_tree, inventory.latest
    rules = {name: placed_rules(study, name) for name in (None, *study.scenarios)}
    every_rule = [rule for own in rules.values() for rule in own]
    species = np.union1d(trees.present, planted_species(every_rule, study))
    periods = [Followed.through(period, trees) for period in inventory.periods if len(period.fate)]
    *sites, site_index = _sites(trees, periods, keys)
    stands = Stands.of(trees, species, site_index, keys.cohorts)
    _describe(trees, stands, keys, bool(periods), account)
    standing = conditions(tally, trees.curve.heights(tally, len(inventory.surveys) - 1)[0], ages(tally))
    weight = tally.measure("stems_per_ha") * basal_area_m2(standing.dbh)
    larger_area = float(np.average(standing.larger_basal_area, weights=weight))
    unchanged, scenarios = Management.of(rules[None], stands, keys.recruit_cohorts, study), {}
    for name, scenario in study.scenarios.items():
        own = (
            Management.of(rules[None] + rules[name], stands, keys.recruit_cohorts, study) if rules[name] else unchanged
        )
        scenarios[name] = own.scaled(scenario.harvest_factor, stands)
    cohorts = sum(len(stands.cohorts.sizes) + own.members.recruit_cohorts.sum() for own in scenarios.values())
    account.state_cost(cohorts * (study.projection.years + 1) / _COHORT_YEARS_A_SECOND)
    routing = Routing.of(species, classes, streams)
    account.findings += _rule_findings(every_rule, trees, stands, classes, routing)
    recruit_cm, _, recruit_age = (float(each[0]) for each in recruit(species, inventory.threshold_cm))
    settings = Settings(
        traits=species_traits(trees, species),
        phase_limits_cm=np.array([default(f"{phase}_phase_cm") for phase in ("thinning", "stock_care", "harvest")]),
        band_limits_cm=routing.band_limits_cm,
        turn_years=int(default("turn_years")),
        regrowth_years=float(round(recruit_age)),
        most_stems=default("most_stems_per_ha") * default("recruit_dbh_cm") / recruit_cm,
        chance_area_ha=keys.stochastic_area_ha,
    )
    rates, parameters = _rates(trees, periods, sites, species, key_scores, larger_area, account), _parameters(keys)
    if len(stands.rows) <= MOST_PLOTS_TRIED:
        outlook = tried_outlook(stands, settings, rates, parameters, scenarios.values(), study.projection.years)
    else:
        outlook = guessed_outlook(tally, stands, standing)
        account.omissions.append(
            "The sampling error of the plots' futures beyond what their size, site and species tell."
        )
    return SingleTreeGrowth(
        cohorts=stands.cohorts,
        settings=settings,
        rates=rates,
        weights=PlotWeights.of(trees, stands, outlook, classes, key_scores),
        routing=routing,
        unchanged=unchanged,
        scenarios=scenarios,
        own_parameters=parameters,
        stochastic=keys.stochastic,
        per_hectare=not inventory.has_areas,
    )


def _parameters(keys: SingleTreeSection) -> list[Parameter]:
    shared_by, reference = "all scenarios; each plot, cohort and year has its own numbers", "Böttcher et al. 2018"
    key = RandomKey()
    chance = Parameter(CHANCE, CHANCE, key, "1", shared_by, "published", reference, domain=key.support)
    return [
        uncertain_default("competition_response", SOURCE),
        uncertain_default("ingrowth_rate", SOURCE),
        uncertain_default("basal_area_cap_factor", "future_conditions"),
        *(positive_parameter(f"future_{rate}", "future_conditions", EVERYWHERE) for rate in _DRIFTING),
        positive_parameter("litter_turnover", "soil", EVERYWHERE),
        *([chance] if keys.stochastic else []),
    ]


def _sites(trees: TreeModel, periods: Sequence[Followed], keys: SingleTreeSection) -> list[Floats]:
    """The site indices of each period's plots, and then those of the last survey's."""
    tallies = [*(followed.period.end for followed in periods), trees.inventory.latest]
    if keys.site_index is not None:
        return [given_sites(tally.plots, keys.site_index, trees.study) for tally in tallies]
    sites, latest = (
        [sites_from_growth(each) for each in periods],
        np.full(len(tallies[-1].plots), default("site_index")),
    )
    if periods and periods[-1].period.surveys[1] == len(trees.inventory.surveys) - 1:
        rows, remeasured = same_plots(tallies[-1], tallies[-2])
        latest[rows] = sites[-1][remeasured]
    return [*sites, latest]


def _rates(
    trees: TreeModel,
    periods: Sequence[Followed],
    sites: Sequence[Floats],
    species: Indices,
    key_scores: Floats,
    larger_area: float,
    account: Account,
) -> Rates:
    assert trees.study.projection is not None
    wanted, gain = trees.study.projection.single_tree.coefficients, sum(p.weight @ p.carbon_gain for p in periods)
    if gain <= 0 and wanted == "calibrated":
        raise trees.study.error(
            "projection.single_tree.coefficients",
            'no tree was measured twice, or those that were gained nothing. Add a survey, or use "published".',
        )
    if gain <= 0 or wanted == "published":
        account.methods.append("Its coefficients were the published ones, with assumed errors.")
        message = (
            "Growth and mortality are FABio's for Germany from 2002 to 2012. Their source gives no errors, so those in "
            "the band are assumed. The harvest follows rules that were not compared with any observed removals."
        )
        account.findings.append(Finding("warning", "single-tree model", message))
        return Rates.as_published(species, key_scores.shape[1], larger_area)
    corrections = calibrate(periods, sites, species, len(key_scores))
    stock = sum(p.weight @ (p.alive * p.carbon) for p in periods)
    dof = max(degrees_of_freedom(p.period.end.plots) for p in periods)
    account.tables.setdefault("calibration", calibration_table(corrections, species))
    account.facts["Single-tree calibration"] = (
        f"{sum(len(p.fate) for p in periods):,} trees followed; they were felled at "
        f"{corrections['harvest'].fit.ratio[0]:.2f} times the rate of the default rules"
    )
    account.methods.append(
        "Its growth and mortality, and the shares that the default rules fell, were calibrated on the remeasured "
        "plots, shrunk towards the published values, and drawn with their joint error under the design."
    )
    if lacking := [rate.replace("_", " ") for rate, correction in corrections.items() if not correction.has_data]:
        message = f"The plots show nothing of {listing(lacking)}, which keeps its default and an assumed error."
        account.findings.append(Finding("warning", "single-tree model", message))
    return Rates.calibrated(species, corrections, key_scores, dof, float(stock / gain), larger_area)


def _describe(trees: TreeModel, stands: Stands, keys: SingleTreeSection, remeasured: bool, account: Account) -> None:
    tally, mode = (
        trees.inventory.latest,
        f"drawn on {keys.stochastic_area_ha:g} ha" if keys.stochastic else "expected values",
    )
    site = "estimated from each plot's growth" if remeasured else f"assumed to be {default('site_index'):g}"
    account.facts["Single trees"] = f"{len(stands.cohorts.sizes):,} cohorts on {len(stands.rows):,} forest plots"
    account.methods.append(
        "Trees were projected yearly by the single-tree model FABio (Böttcher et al. 2018), with assumed rules for "
        f"ingrowth and management and an assumed cap on basal area. Deaths, fellings and recruits were {mode}, and the "
        f"site index was {site if keys.site_index is None else 'given'}."
    )
    account.omissions.append("In the single-tree model: errors of site index and age, and changes of stand type.")
    if (threshold := trees.inventory.threshold_cm) >= (usual := default("recruit_dbh_cm")) + 1:
        message = (
            f"FABio counts trees from {usual:g} cm, and this inventory from {threshold:g} cm. Recruits enter at that "
            "size, and fewer of them. If the threshold is really lower, set inventory.threshold_cm."
        )
        account.findings.append(Finding("warning", "single-tree model", message))
    notes = {
        f"of {len(tally.trees):,} ages are estimated from the diameter.": (~(tally.measure("age") > 0)).sum(),
        "forest plot(s) without trees regenerate with the forest's species. If they are no forest, leave them out.": (
            stands.basal_area == 0
        ).sum(),
        "plot(s) start above the cap on basal area, and have their own basal area as their cap.": (
            stands.basal_area > stands.cap
        ).sum(),
    }
    account.findings += [Finding("note", "single-tree model", f"{n:,} {text}") for text, n in notes.items() if n]


def _rule_findings(
    rules: Sequence[PlacedRule], trees: TreeModel, stands: Stands, classes: Classes, routing: Routing
) -> list[Finding]:
    messages = [
        f"{rule.key} applies to no plot." for rule in rules if not chosen_plots(rule, stands, trees.study).any()
    ]
    messages += [
        f"The inventory has no {group_column('matrix_group')[species]}, so the biomass errors, dead wood and timber of "
        f"the planted {group_column('group')[species]} are those of {classes.groups[group]}."
        for species, group in zip(stands.species, routing.group, strict=True)
        if classes.group_of[species] < 0
    ]
    return [Finding("warning", "management", message) for message in messages]
