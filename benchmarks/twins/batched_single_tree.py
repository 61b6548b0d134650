"""The single-tree kernel in NumPy at its fastest: many plots and all draws at once, in the kernel's own precisions.

It takes the kernel's arguments, for expected values under harvest factors: no random counts, targets or disturbances.
"""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from kernels.simd.lanes import Floats, Integers, Singles
from kernels.single_tree import cohorts as trait
from kernels.single_tree import plot_arrays as row
from kernels.single_tree.mortality import FEWEST_STEMS
from kernels.single_tree.projection import ForestArrays
from kernels.single_tree.scenario_arrays import ON_AGE, ON_SHARES, DisturbanceInputs, HarvestRules, ScenarioSums

NUMBERS_AT_ONCE = 2**15  # in one array; fewer leave more to Python, and more leave the cache
_PAIRS_AT_ONCE = 2**18
_OF_SIZE = ("ln_dbh", "dbh_squared", "ln_height", "height_squared", "larger_basal_area")
_OWN_TERMS = (_OF_SIZE, _OF_SIZE, ("ln_dbh", "dbh", "age", "larger_basal_area"))  # by equation
_STAND_TERMS = ("basal_area", "stems", "diversity")


def grow_plots(
    chosen: Integers,
    weights: Floats,
    since: int,
    forest: ForestArrays,
    scenario_inputs: tuple[row.DrawParameters, HarvestRules, DisturbanceInputs],
    workspace: row.Workspace,
    outputs: tuple[row.PlotSums, ScenarioSums],
) -> None:
    """A batch holds plots of like size, and if there are enough, only those that are cut in the same years."""
    (tile_parameters, harvest_rules, agents), plots = scenario_inputs, forest[0]
    if (
        since >= 0
        or harvest_rules.pauses
        or len(agents.by_size)
        or (tile_parameters.drawn[row.KEY] > row.DETERMINISTIC_KEY).any()
    ):
        raise NotImplementedError("this twin knows no random counts, no target and no disturbance")
    if all(
        (array == array[..., :1]).all() for array in (*tile_parameters, harvest_rules.factors)
    ):  # the central run is one draw
        tile_parameters, harvest_rules = (
            row.DrawParameters(*(a[..., :1] for a in tile_parameters)),
            harvest_rules._replace(factors=harvest_rules.factors[..., :1]),
        )
    sizes, harvest_years = row.slots_needed(plots, forest[1])[chosen], plots.first_harvest_year[chosen]
    if sizes.sum() * tile_parameters.drawn.shape[-1] <= NUMBERS_AT_ONCE:
        harvest_years = np.zeros_like(harvest_years)
    for harvest_year in np.unique(harvest_years):
        own = np.flatnonzero(harvest_years == harvest_year)
        own, numbers = own[np.argsort(sizes[own])], sizes[own].sum() * tile_parameters.drawn.shape[-1]
        for some in np.array_split(own, np.clip(numbers // NUMBERS_AT_ONCE, 1, len(own))):
            batch = _CohortBatch(
                chosen[some], weights[some], forest, (tile_parameters, harvest_rules), len(outputs[0].flows)
            )
            for year, (flows, felled) in enumerate(zip(*outputs[0], strict=True)):
                batch.advance(year, flows, felled)


@functools.cache
def _recruiting(most: int, age: float, years: int) -> Integers:
    """(year, 3): the slot of the year's recruits, and the two that are then merged into the first, or -1."""
    slots: list[int] = []
    born: list[int] = []
    plan = np.full((years, 3), -1)
    for year in range(years):
        plan[year, 0] = free = min(set(range(most + 1)) - set(slots))
        slots, born = [*slots, free], [*born, year]
        if len(slots) > most:
            starts = np.array([*born, year + 1])
            first = int(np.argmin((starts[2:] - starts[:-2]) / (year + 1 - starts[2:] + age)))
            plan[year, 1:] = slots[first], slots.pop(first + 1)
            del born[first + 1]
    return plan


class _CohortBatch:
    """The cohorts of some plots as (slot, draw), sorted by plot and species. An empty slot has no stems."""

    def __init__(
        self,
        chosen: Integers,
        weights: Floats,
        forest: ForestArrays,
        scenario_inputs: tuple[row.DrawParameters, HarvestRules],
        years: int,
    ) -> None:
        (plots, plot_species, cohorts, self.settings), (self.tile_parameters, self.harvest_rules) = (
            forest,
            scenario_inputs,
        )
        self.plots = row.PlotArrays._make(column[chosen] for column in plots)
        counts = np.diff(plots.first_species)[chosen]
        self.plot = np.repeat(np.arange(len(chosen)), counts)  # of each plot's species
        local_species = np.repeat(self.plots.first_species, counts) + _counted(counts)
        self.species, most, self.fixed_share = (
            column[local_species] for column in (plot_species.species, *plot_species[2:])
        )
        standing, self.zone = (
            np.diff(plot_species.first_cohort)[local_species],
            self.harvest_rules.zone[chosen][self.plot],
        )
        slots = standing + most + (most > 0)
        owner, within = np.repeat(np.arange(len(local_species)), slots), _counted(slots)
        depths, draws = np.bincount(self.plot[owner], minlength=len(chosen)), self.tile_parameters.drawn.shape[-1]
        place, self.owner, self.draws = np.arange(len(owner)), owner, draws
        self.gather = sparse.csr_array((np.ones(len(place), np.float32), (owner, place)), (len(slots), len(owner)))
        # Only to compare a plot's cohorts are they lined up as (slot, plot), with the shorter plots padded.
        self.slots = _counted(depths), self.plot[owner]
        self.lined, self.filled = (
            np.zeros((depths.max(), len(chosen)), np.int64),
            np.zeros((depths.max(), len(chosen), 1), np.float32),
        )
        self.lined[self.slots], self.filled[self.slots] = place, 1
        self.weight, self.of_species = weights[self.plot], np.eye(len(self.settings.traits))[:, self.species]
        self.of_plot = np.eye(len(chosen), dtype=np.float32)[:, self.plot]

        cohort_species, old = self.species[self.owner], within < standing[owner]
        self.traits = np.repeat(self.settings.traits.T[:, cohort_species, None], draws, axis=-1)
        start = np.vstack(
            [np.zeros(len(cohort_species)), self.traits[trait.RECRUIT_DBH :, :, 0], np.ones(len(cohort_species))]
        )
        carbon, cohort = (
            np.zeros((2, len(cohort_species))),
            (plot_species.first_cohort[local_species][owner] + within)[old],
        )
        start[:, old], carbon[:, old] = cohorts.sizes[cohort].T, cohorts.carbon[cohort].T
        self.state = np.repeat(
            start[..., None].astype(np.float32), draws, axis=-1
        )  # stems, dbh, height, age, homogeneity
        self.carbon = np.repeat(carbon[..., None], draws, axis=-1)
        self.logs = np.log(self.state[1:3])
        self.masses = _masses(self.traits, self.logs)
        self.bare_years = np.full((len(chosen), draws), -1.0, np.float32)

        of = dict(zip(trait.TERMS, self.tile_parameters.coefficients.transpose(2, 1, 0, 3), strict=True))
        self.own = [
            {name: of[name][equation, cohort_species] for name in names} for equation, names in enumerate(_OWN_TERMS)
        ]
        self.shared = [of[name][:, self.species] for name in _STAND_TERMS]
        site = self.plots.site_index[self.plot, None].astype(np.float32)
        self.level = of["intercept"][:, self.species] + of["site_index"][:, self.species] * site
        cap = self.plots.cap[:, None] * self.tile_parameters.drawn[row.CAP_FACTOR]
        self.cap = np.maximum(cap, self.plots.min_cap[:, None]).astype(np.float32)

        self.recruiting = np.flatnonzero(most)
        young = self.settings.traits[self.species[self.recruiting]].T[..., None]
        self.young, self.young_masses = young, _masses(young, np.log(young[trait.RECRUIT_DBH : trait.RECRUIT_AGE]))
        pairs = zip(most[self.recruiting].tolist(), young[trait.RECRUIT_AGE, :, 0].tolist(), strict=True)
        plan = np.array([_recruiting(*pair, years) for pair in pairs], np.int64).reshape(-1, years, 3).T
        self.plan = np.where(plan < 0, -1, (np.cumsum(slots) - slots + standing)[self.recruiting] + plan)

    def advance(self, year: int, flows: Floats, felled: Floats) -> None:
        """Advance all plots by one year."""
        self.outputs = np.zeros((row.FLOWS, len(self.plot), self.draws))
        area, rule = self._area(), self.harvest_rules.rule[year, self.zone, self.species]
        by_member, counted = self.gather @ area, self._of_plots(self.state[0])
        whole = self.of_plot @ by_member
        shares, cleared = by_member / np.maximum(whole, trait.TINY)[self.plot], np.zeros(whole.shape, dtype=bool)
        due = np.equal(self.plots.first_harvest_year[:, None], year % self.settings.cycle_years)
        if due.any():
            limits, factors = self.settings.phase_limits_cm, self.harvest_rules.factors[year, rule]
            phase = np.sum([self._of_plots(area * (self.state[1] > float(cm))) > whole / 2 for cm in limits], axis=0)
            age = self._of_plots(area * self.state[3]) / np.maximum(whole, trait.TINY)
            old = age * (self.of_plot @ (shares * factors[:, ON_AGE])) >= self.plots.felling_age[:, None]
            cleared = due & old & (year >= self.plots.first_felling[:, None])
        dying = self._within_cap(self._grow(year, area, (whole, counted, 1 - self.of_plot @ shares**2)))
        np.putmask(dying, self.state[0] * (1 - dying) < FEWEST_STEMS, 1)
        self.outputs[row.DEAD_STEMS] = self.gather @ self._take(dying)
        self.bare_years = np.where(cleared, self.settings.regrowth_years, self.bare_years - 1)
        workspace = np.maximum(self.settings.max_stems_per_ha - counted, 0) * (self.bare_years <= 0)
        planted = self.plots.planted[:, None] * (self.bare_years == 0)
        coming, seeding = (
            np.maximum(self.tile_parameters.drawn[row.INGROWTH_RATE] * workspace, planted),
            self.plots.seeding[self.plot],
        )
        held = np.where(whole[self.plot] > 0, shares, (self.fixed_share / (1 - seeding))[:, None])
        self._recruit(
            year, (coming[self.plot] * (self.fixed_share[:, None] + seeding[:, None] * held))[self.recruiting]
        )
        self._merge(year)
        if due.any():
            self._fell(phase, cleared, factors[:, ON_SHARES] * due[self.plot], felled)
        flows += (self.of_species @ (self.outputs * self.weight)).swapaxes(0, 1)

    def _area(self) -> Singles:
        return self.state[0] * self.state[1] ** 2 * trait.M2_PER_CM2

    def _volume(self, area: Singles) -> Singles:
        return area * self.state[2] * self.traits[trait.FORM_FACTOR]

    def _of_plots(self, values: Singles) -> Singles:
        return self.of_plot @ (self.gather @ values)

    def _grow(self, year: int, area: Singles, stand: tuple[Singles, Singles, Singles]) -> Singles:
        """Returns the share that dies."""
        (stems, dbh, height, age, homogeneity), before, gather = self.state, self.masses, self.gather
        above = self.carbon[0].astype(np.float32)
        for name, values in enumerate((*self.carbon, above * before[4], above * before[3], self._volume(area))):
            self.outputs[name] = gather @ values
        larger = _area_where(np.greater, dbh[self.lined], area[self.lined] * self.filled)[self.slots]
        terms = {"ln_dbh": self.logs[0], "ln_height": self.logs[1], "dbh_squared": dbh**2, "height_squared": height**2}
        terms |= {"dbh": dbh, "age": age, "larger_basal_area": larger + area * (1 - homogeneity) / 2}
        shared = self.level + sum(slope * value[self.plot] for slope, value in zip(self.shared, stand, strict=True))
        shared[: trait.MORTALITY] += self.harvest_rules.ln_growth[year]
        exponents, product = shared.take(self.owner, axis=1), np.empty_like(dbh)
        for total, slopes in zip(exponents, self.own, strict=True):
            for term, slope in slopes.items():
                total += np.multiply(slope, terms[term], out=product)
        area_cm2, height_m, odds = np.exp(exponents, out=exponents)
        wider, taller = np.sqrt(terms["dbh_squared"] + 4 / np.pi * area_cm2), height + height_m
        for size, grown, largest in ((dbh, wider, trait.LARGEST_DBH), (height, taller, trait.LARGEST_HEIGHT)):
            np.maximum(size, np.minimum(grown, self.traits[largest], out=grown), out=size)
        age += 1
        self.masses = _masses(self.traits, np.log(self.state[1:3], out=self.logs))
        gains = (stems * (self.masses[:2] - before[:2])).astype(np.float64)
        self.carbon += gains
        self.outputs[row.GAINED_ABOVE], self.outputs[row.GAINED_BELOW] = gather @ gains[0], gather @ gains[1]
        self.outputs[row.GAINED_VOLUME] = gather @ self._volume(self._area()) - self.outputs[row.VOLUME]
        return 1 - np.exp(np.log(1 + odds) * (-1 / trait.YEARS_OF_RISK))

    def _within_cap(self, dying: Singles) -> Singles:
        """Only the plots and draws that exceed their cap are looked at."""
        area = self._area() * (1 - dying)
        plot, draw = np.nonzero(self._of_plots(area) > self.cap)
        if len(plot):
            cells, filled = self.lined[:, plot] * self.draws + draw, self.filled[:, plot, 0]
            dbh, area, shares = self.state[1].take(cells), area.take(cells) * filled, dying.take(cells)
            thinner, equal = (_area_where(test, dbh, area) for test in (np.less, np.equal))
            excess = area.sum(axis=0) - self.cap[plot, draw] - thinner
            shares += (1 - shares) * np.clip(excess / np.maximum(equal, trait.TINY), 0, 1)
            dying.put(cells[filled > 0], shares[filled > 0])
        return dying

    def _take(self, share: Singles) -> Singles:
        """Remove a share of each cohort, and return the carbon of its stems."""
        lost = self.carbon * share
        self.carbon -= lost
        self.state[0] *= 1 - share
        above = lost[0].astype(np.float32)
        for name, values in enumerate((*lost, above * self.masses[4]), start=row.LOST_ABOVE):
            self.outputs[name] += self.gather @ values
        return above * self.masses[2]

    def _fell(self, phase: Integers, cleared: NDArray[np.bool_], factor: Singles, felled: Floats) -> None:
        regime, dbh, lanes = self.plots.regime[self.plot, None], self.state[1], np.arange(self.draws)
        rules = self.tile_parameters.rules[regime, phase[self.plot], self.species[:, None], :6, lanes]
        start, end, thinned, target, beyond, by_default = np.moveaxis(rules, -1, 0).take(self.owner, axis=1)
        size = row.BY_SIZE + np.digitize(dbh, row.SIZE_LIMITS_CM)
        by_size = self.tile_parameters.rules[regime[self.owner], 0, self.species[self.owner, None], size, lanes]
        thinned = np.where(by_default > 0, thinned * by_size, thinned)
        share = np.where(dbh < target, thinned * ((start <= dbh) & (dbh < end)), beyond) * factor[self.owner]
        share = np.maximum(np.minimum(share, 1), cleared[self.plot][self.owner])
        volume, stems, limits = self._volume(self._area()) * share, self._take(share), self.settings.band_limits_cm
        for band in range(felled.shape[1]):
            within = (dbh >= float(limits[band])) & (dbh < float(limits[band + 1]))
            for name, values in ((row.FELLED_STEMS, stems), (row.FELLED_VOLUME, volume)):
                felled[:, band, name] += self.of_species @ (self.gather @ (values * within) * self.weight)

    def _recruit(self, year: int, stems: Floats) -> None:
        places, sizes = self.plan[0, year], self.young[trait.RECRUIT_DBH :]
        self.state[0, places], self.state[1:4, places], self.state[4, places] = stems, sizes, 1
        self.logs[:, places], self.masses[:, places] = np.log(sizes[:2]), self.young_masses
        self.carbon[:, places] = carbon = stems * self.young_masses[:2]
        self.outputs[row.GAINED_ABOVE : row.GAINED_VOLUME, self.recruiting] += carbon
        volume = sizes[0] ** 2 * trait.M2_PER_CM2 * sizes[1] * self.young[trait.FORM_FACTOR]
        self.outputs[row.GAINED_VOLUME, self.recruiting] += stems * volume

    def _merge(self, year: int) -> None:
        merging = self.plan[1, year] >= 0
        kept, dropped = self.plan[1:, year, merging]
        own, other = self.state[:, kept], self.state[:, dropped]
        stems, areas = own[0] + other[0], [cohort[0] * cohort[1] ** 2 for cohort in (own, other)]
        by_stems = other[0] / np.maximum(stems, trait.TINY)
        by_area = areas[1] / np.maximum(areas[0] + areas[1], trait.TINY)
        dbh = np.sqrt((1 - by_stems) * own[1] ** 2 + by_stems * other[1] ** 2)
        height, age = own[2] + by_area * (other[2] - own[2]), own[3] + by_stems * (other[3] - own[3])
        self.state[:, kept] = stems, dbh, height, age, (1 - by_area) ** 2 * own[4] + by_area**2 * other[4]
        self.logs[:, kept] = logs = np.log([dbh, height])
        self.masses[:, kept] = _masses(self.young[:, merging], logs)
        self.carbon[:, kept] += self.carbon[:, dropped]
        self.state[0, dropped], self.carbon[:, dropped] = 0, 0


def _counted(counts: Integers) -> Integers:
    """Return the ranges from 0 up to each count, joined."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def _masses(traits: Singles, logs: Singles) -> Singles:
    """A tree's carbon above and below ground, and the shares of its stem, branches and foliage."""
    masses = np.empty((5, *logs.shape[1:]), np.float32)
    for mass, first in zip(masses, (0, 3, 9, 6, 12), strict=True):  # the dead branches make way for the stem
        np.multiply(traits[first + 1], logs[0], out=mass)
        mass += traits[first + 2] * logs[1]
        mass += traits[first]
        np.exp(mass, out=mass)
    masses[2] = 1 / (1 + masses[2] + masses[3] + masses[4])
    masses[3:] *= masses[2]
    return masses


def _area_where(test: Any, dbh: Singles, area: Singles) -> Singles:
    """For each cohort (slot, plot, ...), the area of those whose diameter passes the `test` against its own."""
    total, step = np.empty_like(area), max(1, _PAIRS_AT_ONCE // (len(dbh) ** 2 * dbh[0, 0].size))
    for some in (np.s_[:, first : first + step] for first in range(0, dbh.shape[1], step)):
        own, held = np.ascontiguousarray(dbh[some]), np.ascontiguousarray(area[some])
        total[some] = np.einsum("ji...,j...->i...", test(own[:, None], own).astype(np.float32), held)
    return total
