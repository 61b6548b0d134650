"""The single-tree kernel's expected values in NumPy: double precision, all cohorts and draws of a plot at once."""

import numpy as np

from benchmarks.single_tree_inputs import SingleTreeInputs
from kernels.simd.lanes import Floats, Integers
from kernels.single_tree import cohorts as trait
from kernels.single_tree import plot_arrays as row
from kernels.single_tree.mortality import FEWEST_STEMS

_AREA = np.pi / 200**2


def grow_plots(forest: SingleTreeInputs, years: int) -> row.PlotSums:
    """Project all draws, one plot at a time."""
    species, draws = len(forest.settings.traits), forest.weights.shape[-1]
    bands = len(forest.settings.band_limits_cm) - 1
    sums = row.PlotSums(np.zeros((years, species, row.FLOWS, draws)), np.zeros((years, species, bands, 2, draws)))
    for number in range(len(forest.weights)):
        plot = _PlotCohorts(forest, number)
        for year in range(years):
            plot.advance(year, sums.flows[year], sums.felled[year])
    return sums


class _PlotCohorts:
    """`state` is (stems, dbh, height, age, homogeneity, carbon above, carbon below) by cohort and draw."""

    def __init__(self, forest: SingleTreeInputs, number: int) -> None:
        self.forest, self.number, self.weight = forest, number, forest.weights[number]
        self.plot_species = range(*forest.plots.first_species[number : number + 2])
        ends = forest.plot_species.first_cohort[self.plot_species.start : self.plot_species.stop + 1]
        self.species: Integers = np.repeat(forest.plot_species.species[self.plot_species], np.diff(ends))
        start = np.hstack(forest.cohorts)[ends[0] : ends[-1]].T
        self.state = np.repeat(start[..., None], len(self.weight), axis=-1)
        self.born, self.bare_years = np.full(len(self.species), -1), np.full(len(self.weight), -1.0)
        self.traits = forest.settings.traits.astype(np.float64)

    def advance(self, year: int, flows: Floats, felled: Floats) -> None:
        """Advance the plot by one year."""
        plots, settings, number = self.forest.plots, self.forest.settings, self.number
        stems, dbh, _, age = self.state[:4]
        area = stems * dbh**2 * _AREA
        of_species, whole, counted = self._by_species(area), area.sum(axis=0), stems.sum(axis=0)
        shares, due = (
            of_species / np.maximum(whole, 1e-30),
            year % settings.cycle_years == plots.first_harvest_year[number],
        )
        phase, cleared = np.zeros(len(whole), dtype=np.int64), np.zeros(len(whole), dtype=bool)
        if due:
            phase += sum((area * (dbh > limit)).sum(axis=0) > whole / 2 for limit in settings.phase_limits_cm)
            old = (area * age).sum(axis=0) / np.maximum(whole, 1e-30) >= plots.felling_age[number]
            cleared = old & (year >= plots.first_felling[number])
        dying, parts = self._grow(area, (whole, counted, 1 - (shares**2).sum(axis=0)), flows)
        dying = self._within_cap(dying)
        dead = self._take(np.where(stems * (1 - dying) < FEWEST_STEMS, 1.0, dying), parts, flows)
        flows[:, row.DEAD_STEMS] += self._total(dead)
        self.bare_years = np.where(cleared, settings.regrowth_years, self.bare_years - 1)
        workspace = np.maximum(settings.max_stems_per_ha - counted, 0) * (self.bare_years <= 0)
        seeded = self.forest.drawn[row.INGROWTH_RATE] * workspace
        coming = np.maximum(seeded, plots.planted[number] * (self.bare_years == 0))
        for local_species in self.plot_species:
            species, _, most, fixed_share = (column[local_species] for column in self.forest.plot_species)
            if most:
                seeding = plots.seeding[number]
                share = np.where(whole > 0, fixed_share + seeding * shares[species], fixed_share / (1 - seeding))
                self._recruit(year, species, coming * share, flows)
                self._merge(year, species, most)
        if due:
            self._fell(phase, cleared, self._masses(self.species, self.state[1], self.state[2]), flows, felled)

    def _by_species(self, values: Floats) -> Floats:
        return (self.species == np.arange(len(self.traits))[:, None]) @ values

    def _total(self, values: Floats) -> Floats:
        return self._by_species(values) * self.weight

    def _volume(self) -> Floats:
        stems, dbh, height = self.state[:3]
        return stems * dbh**2 * height * (_AREA * self.traits[self.species, trait.FORM_FACTOR, None])

    def _masses(self, species: Integers, dbh: Floats, height: Floats) -> Floats:
        """A tree's carbon above and below ground, and the shares of its stem, branches and foliage."""
        a, b, c = self.traits[species, : trait.LARGEST_DBH].reshape(-1, 5, 3).T[..., None]
        above, below, branches, dead, foliage = np.exp(a + b * np.log(dbh) + c * np.log(height))
        stem = 1 / (1 + branches + dead + foliage)
        return np.stack([above, below, stem, stem * branches, stem * foliage])

    def _grow(self, area: Floats, stand: tuple[Floats, Floats, Floats], flows: Floats) -> tuple[Floats, Floats]:
        stems, dbh, height, age, homogeneity, above, below = self.state
        before, volume = self._masses(self.species, dbh, height), self._volume()
        for name, values in enumerate((above, below, above * before[4], above * before[3], volume)):
            flows[:, name] += self._total(values)
        larger = np.einsum("ijd,jd->id", dbh > dbh[:, None], area) + area * (1 - homogeneity) / 2
        own = {"ln_dbh": np.log(dbh), "ln_height": np.log(height), "dbh_squared": dbh**2, "height_squared": height**2}
        shared = dict(zip(("basal_area", "stems", "diversity"), stand, strict=True))
        shared |= {"intercept": np.ones(1), "site_index": self.forest.plots.site_index[self.number]}

        def linear(equation: int, terms: dict[str, Floats]) -> Floats:
            of = dict(zip(trait.TERMS, self.forest.coefficients[:, equation].swapaxes(0, 1), strict=True))
            total = np.sum([of[name] * value for name, value in shared.items()], axis=0)[self.species]
            for name, value in (terms | {"larger_basal_area": larger}).items():
                total += of[name][self.species] * value
            return total

        odds = np.exp(linear(trait.MORTALITY, {"ln_dbh": own["ln_dbh"], "dbh": dbh, "age": age}))
        wider = np.sqrt(dbh**2 + 4 / np.pi * np.exp(linear(trait.BASAL_AREA_GROWTH, own)))
        taller = height + np.exp(linear(trait.HEIGHT_GROWTH, own))
        for size, grown, column in ((dbh, wider, trait.LARGEST_DBH), (height, taller, trait.LARGEST_HEIGHT)):
            np.maximum(size, np.minimum(grown, self.traits[self.species, column, None]), out=size)
        age += 1
        after = self._masses(self.species, dbh, height)
        gains = stems * (after[:2] - before[:2])
        self.state[5:] += gains
        for name, values in enumerate((*gains, self._volume() - volume), start=row.GAINED_ABOVE):
            flows[:, name] += self._total(values)
        return 1 - (1 + odds) ** -0.1, after

    def _within_cap(self, dying: Floats) -> Floats:
        (stems, dbh), plots = self.state[:2], self.forest.plots
        cap = np.maximum(plots.cap[self.number] * self.forest.drawn[row.CAP_FACTOR], plots.min_cap[self.number])
        area = stems * (1 - dying) * dbh**2 * _AREA
        if not (area.sum(axis=0) > cap).any():
            return dying
        thicker, equal = (np.einsum("ijd,jd->id", test, area) for test in (dbh > dbh[:, None], dbh == dbh[:, None]))
        return dying + (1 - dying) * np.clip((thicker + equal - cap) / np.maximum(equal, 1e-30), 0, 1)

    def _take(self, share: Floats, parts: Floats, flows: Floats) -> Floats:
        above, below = self.state[5:] * share
        self.state[0] *= 1 - share
        self.state[5:] *= 1 - share
        for name, values in enumerate((above, below, above * parts[4]), start=row.LOST_ABOVE):
            flows[:, name] += self._total(values)
        return above * parts[2]

    def _fell(self, phase: Integers, cleared: Floats, parts: Floats, flows: Floats, felled: Floats) -> None:
        rules, dbh = self.forest.rules[self.forest.plots.regime[self.number]], self.state[1]
        settings = rules[phase, :, :, np.arange(len(phase))].T[:, self.species]
        start, end, thinned, target, beyond, by_default = settings[: row.TARGET_BY_DEFAULT]
        by_size = np.take_along_axis(settings, row.BY_SIZE + np.digitize(dbh, row.SIZE_LIMITS_CM)[None], axis=0)[0]
        thinned = thinned * np.where(by_default > 0, by_size, 1.0)
        share = np.maximum(np.where(dbh >= target, beyond, thinned * ((start <= dbh) & (dbh < end))), cleared)
        volume, band = self._volume() * share, np.digitize(dbh, self.forest.settings.band_limits_cm) - 1
        stems = self._take(share, parts, flows)
        for number in range(felled.shape[1]):
            felled[:, number, row.FELLED_STEMS] += self._total(stems * (band == number))
            felled[:, number, row.FELLED_VOLUME] += self._total(volume * (band == number))

    def _recruit(self, year: int, species: int, stems: Floats, flows: Floats) -> None:
        dbh, height, age = self.traits[species, trait.RECRUIT_DBH :]
        carbon = stems * self._masses(np.array([species]), dbh, height)[:2, 0]
        volume = stems * dbh**2 * _AREA * height * self.traits[species, trait.FORM_FACTOR]
        flows[species, row.GAINED_ABOVE : row.GAINED_VOLUME + 1] += np.stack([*carbon, volume]) * self.weight
        cohort = np.stack(np.broadcast_arrays(stems, dbh, height, age, 1.0, *carbon))
        self.state = np.concatenate([self.state, cohort[:, None]], axis=1)
        self.species, self.born = np.append(self.species, species), np.append(self.born, year)

    def _merge(self, year: int, species: int, most: int) -> None:
        recruits = np.flatnonzero((self.species == species) & (self.born >= 0))
        if len(recruits) <= most:
            return
        starts = np.append(self.born[recruits], year + 1)
        first = np.argmin(
            (starts[2:] - starts[:-2]) / (year + 1 - starts[2:] + self.traits[species, trait.RECRUIT_AGE])
        )
        pair = recruits[first : first + 2]
        stems, dbh, height, age, homogeneity, above, below = self.state[:, pair]
        total = stems.sum(axis=0)
        by_stems = np.where(total > 0, stems / np.maximum(total, 1e-30), [[1.0], [0.0]])
        square = (by_stems * dbh**2).sum(axis=0)
        by_area = by_stems * dbh**2 / square
        means = np.sum([by_area * height, by_stems * age, by_area**2 * homogeneity, above, below], axis=1)
        self.state[:, pair[0]] = [total, np.sqrt(square), *means]
        self.state = np.delete(self.state, pair[1], axis=1)
        self.species, self.born = np.delete(self.species, pair[1]), np.delete(self.born, pair[1])
