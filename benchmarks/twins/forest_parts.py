"""The twin of the matrix model in parts. It sorts the classes to meet a target, where the kernel iterates."""

import numpy as np

from benchmarks.twins.forest import yearly_factors
from kernels.matrix.harvest import FACTOR, INCREMENT, SCHEDULED, DamageArrays, HarvestArrays
from kernels.matrix.parts import RegionArrays
from kernels.matrix.projection import FluxCoefficients, Transitions
from kernels.simd.lanes import Floats


def project_parts(
    forest: RegionArrays,
    harvest: HarvestArrays,
    damage: DamageArrays,
    fluxes: FluxCoefficients,
    factors: Floats,
    shape: tuple[int, int],
    by_part: bool = False,
) -> tuple[Floats, ...]:
    """The flows (flow, year, draw) and the shortfall (year, draw) of one scenario; `shape` is (flows, years).

    With `by_part`, the same flows of each part (part, flow, year, draw) follow.
    """
    rates, basal_area, (region, share) = forest.rates, forest.basal_area, forest.parts
    stems, cap, uncrowded = forest.stems[region], rates.basal_area_cap[region], rates.uncrowded_basal_area[region]
    group = np.repeat(np.arange(stems.shape[1]), np.diff(fluxes.first))
    gather, scales = np.eye(shape[0])[:, fluxes.flow], factors[fluxes.factor]
    flows, shortfall = np.empty((*shape, stems.shape[-1])), np.empty((shape[1], stems.shape[-1]))
    gained, part_flows = np.zeros_like(cap), np.empty((len(share) if by_part else 0, *flows.shape))
    for year in range(shape[1]):
        occupied = basal_area @ stems.sum(axis=1)
        crowding = np.clip((occupied - uncrowded) / (cap - uncrowded), 0, 1)
        spared = 1 - np.maximum(crowding**2 * gained, occupied - cap) / np.maximum(occupied, 1e-300)
        own = Transitions(*(array[region] for array in rates))
        on_growth, on_mortality, on_ingrowth, on_removal = yearly_factors(own, occupied, year)[:, :, None, None]
        surviving = np.maximum(1 - own.mortality * on_mortality, 0) * spared[:, None, None]
        growth = np.minimum(own.growth * on_growth * forest.growth_trend[year], 1)
        recruits = own.ingrowth * on_ingrowth[:, 0] * np.maximum(1 - occupied / own.ingrowth_limit, 0)[:, None]
        damaged, burnt = np.zeros_like(stems), np.zeros_like(stems)
        if len(damage.severity):
            kills = damage.susceptibility[..., None] * damage.severity[:, year, None, None]
            damaged, burnt = stems * (1 - (1 - kills).prod(axis=0)), stems * kills[0] * damage.burnt
        living, weight = stems - damaged, share[:, None, None, None]
        state = (weight * living, weight * damaged, surviving * growth, weight[..., 0] * recruits)
        cut, salvage, shortfall[year] = _shares_taken(harvest, year, own.removal * on_removal, damage.salvage, state)
        removed, alive = living * cut + damaged * salvage, living * (1 - cut) * surviving
        leaving = alive * growth
        arrived = np.concatenate([recruits[:, :, None], leaving[:, :, :-1]], axis=2)
        counted = [weight * each for each in (stems, removed, stems - removed - alive, arrived, burnt)]
        amounts = np.stack([each.sum(axis=0) for each in counted])
        for part, of_part in enumerate(part_flows):
            held = np.stack([each[part] for each in counted])[fluxes.stems, group]
            of_part[:, year] = gather @ (np.einsum("rc,rcd->rd", fluxes.per_stem, held) * scales)
        flows[:, year] = gather @ (np.einsum("rc,rcd->rd", fluxes.per_stem, amounts[fluxes.stems, group]) * scales)
        stems, gained = alive + arrived - leaving, basal_area @ (arrived - leaving).sum(axis=1)
    return (flows, shortfall, part_flows) if by_part else (flows, shortfall)


def _shares_taken(
    harvest: HarvestArrays,
    year: int,
    removal: Floats,
    salvage_share: Floats,
    state: tuple[Floats, Floats, Floats, Floats],
) -> tuple[Floats, Floats, Floats]:
    """Return the harvested shares of living and of killed stems (part, group, class, draw), and the shortfall."""
    living, damaged, moving, recruits = state
    volume = harvest.volume[..., None] * harvest.volume_factor[:, None]
    gain = living * moving * np.diff(volume, axis=1, append=volume[:, -1:])
    cut, salvage, missing = np.zeros_like(living), np.zeros_like(living), np.zeros(living.shape[-1])
    for rule in np.unique(harvest.rule[year]):
        own = harvest.rule[year] == rule
        chosen, amount = own[..., None, None], harvest.amount[year, rule]
        if rule == SCHEDULED:
            wanted = harvest.scheduled[year][..., None] * own.any(axis=0)[:, None, None]
            killed, standing = (damaged * chosen).sum(axis=0), (living * chosen).sum(axis=0)
            salvaged = np.minimum(killed * salvage_share, wanted)
            felled = np.minimum(wanted - salvaged, standing)
            shares = felled / np.maximum(standing, 1e-300), salvaged / np.maximum(killed, 1e-300)
            missing += ((wanted - salvaged - felled) * volume).sum(axis=(0, 1))
        elif harvest.kind[rule] == FACTOR:
            shares = np.minimum(removal * amount * harvest.drift, 1), salvage_share * min(amount, 1)
        else:
            wanted, yields, killed = amount, living * volume, (damaged * volume)[own].sum(axis=(0, 1))
            if harvest.kind[rule] == INCREMENT:
                wanted = amount * (gain.sum(axis=2) + recruits * volume[:, 0])[own].sum(axis=0)
                yields = yields + amount * gain
            salvaged, cells = np.minimum(killed * salvage_share, wanted), (-1, len(missing))
            intensity, short = _intensity(yields[own].reshape(cells), removal[own].reshape(cells), wanted - salvaged)
            shares = np.minimum(removal * intensity, 1), salvaged / np.maximum(killed, 1e-300)
            missing += short
        cut, salvage = np.where(chosen, shares[0], cut), np.where(chosen, shares[1], salvage)
    return cut, salvage, missing


def _intensity(yields: Floats, removal: Floats, wanted: Floats) -> tuple[Floats, Floats]:
    """The x with Σ yield · min(x · removal, 1) = wanted, and what is missing.

    The sum is the least of the lines that take the first k cells whole, so x is the greatest of their solutions.
    """
    order = np.argsort(-removal, axis=0)
    yields, removal = np.take_along_axis(yields * (removal > 0), order, 0), np.take_along_axis(removal, order, 0)
    emptied, slopes = np.cumsum(yields, axis=0) - yields, np.cumsum((yields * removal)[::-1], axis=0)[::-1]
    solutions = np.divide(wanted - emptied, slopes, out=np.zeros_like(slopes), where=slopes > 0)
    return np.maximum(solutions.max(axis=0), 0), np.maximum(wanted - yields.sum(axis=0), 0)
