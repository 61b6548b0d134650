"""A scenario's management, as the kernel takes it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kernels.single_tree.plot_arrays import (
    BY_SIZE,
    SIZE_CLASSES,
    TARGET_SHARE,
    THINNING_BY_DEFAULT,
    THINNING_FROM,
    THINNING_SHARE,
    THINNING_TO,
    PlotArrays,
    PlotSpecies,
)
from uncertainty.arrays import Flags, Floats, Indices
from uncertainty.errors import format_list
from uncertainty.forest.defaults import SINGLE_TREE_DEFAULTS
from uncertainty.forest.single_tree.defaults import default_rule
from uncertainty.forest.single_tree.rules import PlacedRule, chosen_plots, resolve_setting
from uncertainty.forest.single_tree.stands import Stands
from uncertainty.forest.species import group_column
from uncertainty.study.schema import Study
from uncertainty.study.single_tree import PLOT_SETTINGS, TREE_SETTINGS

SHARES = [THINNING_SHARE, TARGET_SHARE]
_FEWEST_RECRUIT_COHORTS = 3  # of a species that regenerates on a plot


@dataclass(frozen=True)
class Management:
    """The management of every plot. A regime is a set of plots to which the same rules apply."""

    plots: PlotArrays
    plot_species: PlotSpecies
    settings: Floats  # (regime, phase, species, setting)
    stated: Flags  # whether a rule has set it
    set_aside: Flags  # (regime,)
    default_thinning: Floats  # (species,): the default thinning share

    @classmethod
    def of(cls, rules: Sequence[PlacedRule], stands: Stands, recruit_cohorts: int, study: Study) -> "Management":
        """Resolve the rules for every plot, before any scenario's factor on the harvest."""
        selected = np.array(
            [np.ones(len(stands.rows), dtype=bool), *(chosen_plots(rule, stands, study) for rule in rules)]
        )
        regimes, regime = np.unique(selected.T, axis=0, return_inverse=True)
        own = [[rule for rule, applies in zip(rules, matches[1:], strict=True) if applies] for matches in regimes]
        whole = [{key: resolve_setting(of, key, stands.species, study)[0, 0] for key in PLOT_SETTINGS} for of in own]
        tables = [
            _tree_settings(of, plot["set_aside"], stands.species, study) for of, plot in zip(own, whole, strict=True)
        ]
        age, planted, seeding = np.array([_plot_settings(**plot) for plot in whole]).T[:, regime].copy()
        plans = np.array([_plan(plot["regeneration"], stands.species) for plot in whole])[regime]
        shares = np.where(seeding[:, None] > 0, stands.shares, plans)
        present = (shares > 0) | (stands.counts > 0)
        slots = np.maximum(np.rint(recruit_cohorts * shares), min(_FEWEST_RECRUIT_COHORTS, recruit_cohorts))
        plot_species = PlotSpecies(
            species=np.nonzero(present)[1].copy(),
            first_cohort=np.append(0, np.cumsum(stands.counts[present])),
            recruit_cohorts=(slots * (shares > 0))[present].astype(np.int64),
            fixed_share=((1 - seeding[:, None]) * shares)[present],
        )
        plots = PlotArrays(
            first_species=np.append(0, np.cumsum(present.sum(axis=1))),
            site_index=stands.site_index,
            cap=stands.cap,
            min_cap=stands.basal_area,
            regime=regime,
            first_harvest_year=stands.first_harvest_year,
            felling_age=age,
            first_felling=_first_fellings(stands, age),
            planted=planted,
            seeding=seeding,
        )
        settings, stated = (np.array(part) for part in zip(*tables, strict=True))
        return cls(
            plots,
            plot_species,
            settings,
            stated,
            np.array([bool(plot["set_aside"]) for plot in whole]),
            default_rule("thinning_share")[stands.species],
        )

    def thinning_all_sizes(self, species: Indices) -> "Management":
        """Return a copy in which a default thinning share applies to all trees below the default target diameter.

        A share that a rule states keeps the default range, and a limit that a rule states stays.
        """
        settings, by_default = self.settings.copy(), ~self.stated[..., THINNING_SHARE]
        for limit, widest in ((THINNING_FROM, 0.0), (THINNING_TO, default_rule("target_dbh_cm")[species])):
            settings[..., limit] = np.where(by_default & ~self.stated[..., limit], widest, settings[..., limit])
        return replace(self, settings=settings)

    def with_felling_age_factor(self, factor: Floats, stands: Stands) -> "Management":
        """Return a copy whose first clear fellings are timed for felling age / `factor` (plot,)."""
        age = np.divide(self.plots.felling_age, factor, out=np.full(len(factor), np.inf), where=factor > 0)
        return replace(self, plots=self.plots._replace(first_felling=_first_fellings(stands, age)))

    def draw(self, harvest_level: Floats) -> Floats:
        """Return `DrawParameters.rules` for the `harvest_level` (species, share, draw) of `DrawnRates`.

        A default share s becomes 1 − (1 − s)^level. A share that a rule states does not change.
        """
        by_default, draws = ~self.stated[..., SHARES], harvest_level.shape[-1]
        fixed = np.concatenate([self.settings, by_default, np.ones((*by_default.shape[:-1], SIZE_CLASSES))], axis=-1)
        rules = np.repeat(fixed[..., None], draws, axis=-1)
        by_size = 1 - (1 - self.default_thinning[:, None, None]) ** harvest_level[:, :-1]
        largest = by_size.max(axis=1, keepdims=True)
        rules[:, :, :, BY_SIZE:] = by_size / np.where(largest > 0, largest, 1.0)
        thinning = largest[:, 0] * ~self.set_aside[:, None, None, None]
        target = 1 - (1 - rules[:, :, :, TARGET_SHARE]) ** harvest_level[:, -1]
        defaults = np.stack(np.broadcast_arrays(thinning, target), axis=3)
        rules[:, :, :, SHARES] = np.where(by_default[..., None], defaults, rules[:, :, :, SHARES])
        return rules


def shares_by_size(rules: Floats) -> Floats:
    """Return the thinning share of each size class and then the target share: (regime, phase, species, share, draw)."""
    factors = np.where(rules[:, :, :, [THINNING_BY_DEFAULT]] > 0, rules[:, :, :, BY_SIZE:], 1)
    return np.concatenate([rules[:, :, :, [THINNING_SHARE]] * factors, rules[:, :, :, [TARGET_SHARE]]], axis=3)


def _tree_settings(
    rules: Sequence[PlacedRule], set_aside: bool, species: Indices, study: Study
) -> tuple[Floats, Flags]:
    given = np.stack([resolve_setting(rules, setting, species, study) for setting in TREE_SETTINGS], axis=-1)
    stated = np.vectorize(lambda value: value is not None)(given)
    defaults = np.column_stack([default_rule(setting)[species] for setting in TREE_SETTINGS])
    settings = np.where(stated, given, defaults).astype(np.float64)
    if (wrong := np.argwhere(settings[..., THINNING_FROM] >= settings[..., THINNING_TO])).size:
        start, end = settings[(*wrong[0], [THINNING_FROM, THINNING_TO])]
        raise study.error(
            format_list(key for rule, key, _ in rules if rule.thinning_from_cm or rule.thinning_to_cm),
            f"the thinning of {group_column('group')[species[wrong[0, 1]]]} would start at {start:g} cm and end at "
            f"{end:g} cm. Set both thinning_from_cm and a higher thinning_to_cm, or thinning_share = 0.",
        )
    if set_aside:
        settings[..., SHARES] = 0.0
    return settings, stated


def _plot_settings(
    clear_fell_age_years: float | None, planted_stems_per_ha: float | None, regeneration: Any, set_aside: bool | None
) -> tuple[float, float, float]:
    return (
        np.inf if set_aside or not clear_fell_age_years else clear_fell_age_years,
        SINGLE_TREE_DEFAULTS.value("planted_stems_per_ha") if planted_stems_per_ha is None else planted_stems_per_ha,
        0.0 if isinstance(regeneration, dict) else SINGLE_TREE_DEFAULTS.value("seeding_share"),
    )


def _plan(regeneration: Any, species: Indices) -> list[float]:
    shares = regeneration if isinstance(regeneration, dict) else {}
    return [shares.get(name, 0.0) for name in group_column("group")[species]]


def _first_fellings(stands: Stands, felling_age: Floats) -> Indices:
    """Return the first year in which each plot may be cleared. Overdue stands are spread over several years."""
    return np.where(
        stands.age >= felling_age, stands.backlog_position * SINGLE_TREE_DEFAULTS.value("backlog_years"), 0
    ).astype(np.int64)
