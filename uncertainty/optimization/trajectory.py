"""The matrix model of one draw on plain arrays, and its trajectory under a harvest schedule, all per hectare."""

from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats

GROWTH, MORTALITY, INGROWTH = range(3)  # the rates that respond to density, in the order of the kernel


class DensityResponse(NamedTuple):
    """The constants of `density_factors`. By default, the rates ignore the density."""

    exponents: tuple[float, ...] = (0.0, 0.0, 0.0)  # β of GROWTH, MORTALITY and INGROWTH
    reference_basal_area: float = 0.0  # m²/ha
    offset: float = 1.0  # m²/ha
    ingrowth_limit: float = np.inf  # m²/ha


class MatrixInputs(NamedTuple):
    """The inputs of `kernels.matrix.projection.project_classes` in one draw.

    The rates include the factor of each year's decade, but not the `density_factors`.
    """

    stems: Floats  # (group, class)
    mortality: Floats  # (year, group, class)
    growth: Floats  # (year, group, class)
    ingrowth: Floats  # (year, group)
    basal_area_cap: float
    uncrowded_basal_area: float
    basal_area: Floats  # (class,): of one stem
    volume_m3: Floats  # (group, class): of one stem
    density: DensityResponse


class StandTrajectory(NamedTuple):
    """The stems/ha (year, group, class) over time. `standing` has one more year, for the end of the last."""

    standing: Floats
    cut: Floats
    died: Floats
    stand_basal_area: Floats  # (year,): m²/ha
    basal_area_increment: Floats  # (year,): m²/ha that grew in the year before


class LinearObjective(NamedTuple):
    """A linear function of a trajectory, with coefficients per stem in the shapes of `StandTrajectory`."""

    standing: Floats
    cut: Floats
    died: Floats
    constant: float = 0.0

    def of(self, trajectory: StandTrajectory) -> float:
        """Evaluate the function for a trajectory."""
        return self.constant + sum(
            float((each * stems).sum()) for each, stems in zip(self[:3], trajectory, strict=False)
        )

    def plus(self, factor: float, other: "LinearObjective") -> "LinearObjective":
        """Return this function plus `factor` times another."""
        return LinearObjective(
            self.standing + factor * other.standing,
            self.cut + factor * other.cut,
            self.died + factor * other.died,
            self.constant + factor * other.constant,
        )


def density_factors(forest: MatrixInputs, stand_basal_area: Floats) -> Floats:
    """Return the factors (rate, ...) on GROWTH, MORTALITY and INGROWTH at the basal areas G (...), in m²/ha.

        factor = ((G + offset) / (reference + offset))^β,  for ingrowth times the free space max(1 − G / limit, 0)

    These are the equations of `yearly_factors` and `crowding` in `kernels.matrix.projection`. A trial schedule that
    cuts more than stands can make G negative; the power then takes G = 0.
    """
    exponents, reference, offset, limit = forest.density
    density = (np.maximum(stand_basal_area, 0.0) + offset) / (reference + offset)
    factors = np.array([density**exponent for exponent in exponents])
    factors[INGROWTH] *= np.maximum(1 - stand_basal_area / limit, 0.0)
    return factors


def crowding_mortality(forest: MatrixInputs, stand_basal_area: Floats, basal_area_increment: Floats) -> Floats:
    """Return the share of the surviving stems that die of crowding in a year (an assumption of this model).

        share = max(x² · ΔG, G − cap) / G,  with x = (G − uncrowded) / (cap − uncrowded), limited to 0 to 1

    G is the stand basal area and ΔG its increment in the year before, both in m²/ha.
    """
    cap, uncrowded = forest.basal_area_cap, forest.uncrowded_basal_area
    crowding = np.minimum(np.maximum(stand_basal_area - uncrowded, 0.0) / (cap - uncrowded), 1.0)
    return np.maximum(crowding**2 * basal_area_increment, stand_basal_area - cap) / np.maximum(stand_basal_area, 1e-300)


def simulate_schedule(forest: MatrixInputs, schedule: Floats, *, allow_negative: bool = False) -> StandTrajectory:
    """Project the stems under a harvest schedule (year, group, class) in stems/ha.

        N[t + 1] = G · (N[t] − A[t]) + e    (Zell 2008, eq. 2.13)

    G applies mortality, crowding mortality and growth, and e is the ingrowth. The `density_factors` at the start of
    the year multiply the rates, and no probability exceeds 1. The cut A is limited to the standing stems N, unless
    `allow_negative` lets a class fall below 0.
    """
    years = len(schedule)
    standing, stand_basal_area, basal_area_increment = (
        np.empty((years + 1, *forest.stems.shape)),
        np.empty(years),
        np.zeros(years + 1),
    )
    cut, died, arriving = np.empty_like(schedule), np.empty_like(schedule), np.empty_like(forest.stems)
    standing[0] = forest.stems
    for year in range(years):
        stand_basal_area[year] = (standing[year] * forest.basal_area).sum()
        cut[year] = schedule[year] if allow_negative else np.minimum(schedule[year], standing[year])
        uncut = standing[year] - cut[year]
        factors = density_factors(forest, stand_basal_area[year])
        alive = (
            uncut
            * (1 - np.minimum(forest.mortality[year] * factors[MORTALITY], 1.0))
            * (1 - crowding_mortality(forest, stand_basal_area[year], basal_area_increment[year]))
        )
        leaving = alive * np.minimum(forest.growth[year] * factors[GROWTH], 1.0)
        arriving[:, 0], arriving[:, 1:] = forest.ingrowth[year] * factors[INGROWTH], leaving[:, :-1]
        died[year], standing[year + 1] = uncut - alive, alive - leaving + arriving
        basal_area_increment[year + 1] = ((arriving - leaving) * forest.basal_area).sum()
    return StandTrajectory(standing, cut, died, stand_basal_area, basal_area_increment[:-1])


def most_standing(forest: MatrixInputs) -> Floats:
    """Return an upper bound on the stems/ha (year, group, class) at the start of each year, under any schedule.

        M[t + 1, k] = S[k] · (1 − least growth[k]) + S[k − 1] · most growth[k − 1],  S = M[t] · (1 − least mortality)

    The first class receives the most ingrowth. The uncut forest is no such bound, because a cut speeds up the growth
    and the ingrowth of what remains. The extremes of the rates are those between a bare forest and twice the cap.
    """
    factors = density_factors(forest, np.array([0.0, 2 * forest.basal_area_cap]))
    least, most = factors.min(axis=1), factors.max(axis=1)
    bound = np.tile(forest.stems, (len(forest.growth), 1, 1))
    for year in range(len(bound) - 1):
        alive = bound[year] * (1 - np.minimum(forest.mortality[year] * least[MORTALITY], 1.0))
        bound[year + 1] = alive * (1 - np.minimum(forest.growth[year] * least[GROWTH], 1.0))
        bound[year + 1, :, 1:] += (alive * np.minimum(forest.growth[year] * most[GROWTH], 1.0))[:, :-1]
        bound[year + 1, :, 0] += forest.ingrowth[year] * most[INGROWTH]
    return bound
