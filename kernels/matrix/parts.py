"""The matrix model for a forest of parts, under rules of harvest, a trend in growth and disturbances."""

from typing import NamedTuple

import numpy as np

from kernels.matrix.harvest import (
    BURNING,
    GAINED,
    GROWTH,
    INTENSITY,
    KILLED,
    MORTALITY,
    OCCUPIED,
    REMOVAL,
    SALVAGE,
    SCHEDULED,
    SPARED,
    STEMS,
    DamageArrays,
    ForestParts,
    HarvestArrays,
    TileState,
    apply_disturbance,
    follow_schedule,
    set_harvest_intensity,
)
from kernels.matrix.projection import (
    ARRIVED,
    BURNT,
    DIED,
    REMOVED,
    STANDING,
    FluxCoefficients,
    Transitions,
    crowding,
    yearly_factors,
)
from kernels.simd.lanes import Floats, Integers, Lanes, add_to, aligned_zeros, at_most, broadcast, load, store, tiles
from kernels.simd.linear import three_sums
from kernels.simd.options import kernel_in_place, step


class RegionArrays(NamedTuple):
    """The regions of a forest. Stems and basal areas are per hectare of the whole forest, so that they add up."""

    stems: Floats  # (region, group, class, draw)
    rates: Transitions  # each of its arrays has the region as a further, first axis
    basal_area: Floats  # (class,), of a stem
    parts: ForestParts
    growth_trend: Floats  # (year,): factors on the probabilities of growth


class PartFlows(NamedTuple):
    """Flows that are wanted for each part on its own."""

    fluxes: FluxCoefficients
    flows: Floats  # (part, flow, year, draw), which the kernel fills; without parts, nothing is computed


def project_parts(
    forest: RegionArrays,
    harvest: HarvestArrays,
    damage: DamageArrays,
    fluxes: FluxCoefficients,
    factors: Floats,
    flows: Floats,
    shortfall: Floats,
    scenario: int,
    by_part: PartFlows | None = None,
) -> None:
    """Project each part of a forest by the equation of `project_classes`, and sum the parts' flows.

    Each year begins with the disturbances, and the harvest rules then scale the removal probabilities. Fills one
    scenario of `flows` (flow, scenario, year, draw) and of the harvest's `shortfall` (scenario, year, draw) in m³/ha.
    """
    (_, groups, classes, _), count = forest.stems.shape, len(forest.parts.region)
    shapes = (groups, classes, 2), (count, groups, classes, 5), (count, 3), (count, groups), (len(harvest.kind), 2)
    tile = TileState(*(aligned_zeros(shape, np.float64) for shape in shapes))
    by_part = by_part or PartFlows(fluxes, np.empty((0, 0, 0, 0)))
    sizes = (5, classes), (classes, 2), (len(flows),), (len(factors),)
    workspace = tuple(aligned_zeros(shape, np.float64) for shape in sizes)
    apart = aligned_zeros((5, classes), np.float64), aligned_zeros((count, max(by_part.flows.shape[1], 1)), np.float64)
    _project_parts(
        forest, harvest, damage, fluxes, factors, flows, shortfall, scenario, by_part, tile, workspace, apart
    )


@kernel_in_place
def _project_parts(
    forest: RegionArrays,
    harvest: HarvestArrays,
    damage: DamageArrays,
    fluxes: FluxCoefficients,
    factors: Floats,
    flows: Floats,
    shortfall: Floats,
    scenario: int,
    by_part: PartFlows,
    tile: TileState,
    workspace: tuple[Floats, ...],
    apart: tuple[Floats, Floats],
) -> None:
    parts, rule_of, groups = forest.parts, harvest.rule, forest.stems.shape[1]
    count, rules, (amounts, by_schedule, sums, scales) = len(parts.region), len(harvest.kind), workspace
    (part_amounts, part_sums), keeps_parts = apart, len(by_part.flows) > 0
    counted = part_amounts if keeps_parts else amounts
    for lane in tiles(factors):
        salvage = load(damage.salvage, (lane,))
        for row in range(len(factors)):
            store(scales, (row, 0), load(factors, (row, lane)))
        _load_tile(forest, lane, tile)
        for year in range(flows.shape[2]):
            _start_year(forest, year, lane, tile)
            if len(damage.severity):
                apply_disturbance(damage, year, lane, tile.kills)
            missing = broadcast(0.0)
            for rule in range(rules):
                if _rule_applies(rule, rule_of, year, range(groups)):
                    missing += set_harvest_intensity(rule, harvest, parts, salvage, year, lane, tile)
            for row in range(len(flows)):
                store(sums, (row, 0), 0.0)
            for group in range(groups):
                if _rule_applies(SCHEDULED, rule_of, year, range(group, group + 1)):
                    missing += follow_schedule(group, harvest, parts, salvage, year, lane, tile, by_schedule)
                for part in range(count):
                    adds = part > 0 and not keeps_parts
                    _advance(part, group, rule_of[year, part, group], forest, by_schedule, tile, counted, adds)
                    if keeps_parts:
                        _add_fluxes(by_part.fluxes, group, part_amounts, scales, part_sums[part])
                        _count_all(amounts, part > 0, part_amounts)
                _add_fluxes(fluxes, group, amounts, scales, sums)
            store(shortfall, (scenario, year, lane), missing)
            for row in range(len(flows)):
                store(flows, (row, scenario, year, lane), load(sums, (row, 0)))
            for part in range(len(by_part.flows)):
                for row in range(by_part.flows.shape[1]):
                    store(by_part.flows, (part, row, year, lane), load(part_sums, (part, row, 0)))
                    store(part_sums, (part, row, 0), 0.0)


@step
def _rule_applies(rule: int, rule_of: Integers, year: int, groups: range) -> bool:
    found = False
    for part in range(rule_of.shape[1]):
        for group in groups:
            found |= rule_of[year, part, group] == rule
    return found


@step
def _load_tile(forest: RegionArrays, lane: int, tile: TileState) -> None:
    stems, cells = forest.stems, tile.cells
    for part, region in enumerate(forest.parts.region):
        occupied = broadcast(0.0)
        for group in range(stems.shape[1]):
            for size in range(stems.shape[2]):
                cell = (region, group, size, lane)
                store(cells, (part, group, size, STEMS, 0), load(stems, cell))
                occupied += forest.basal_area[size] * load(stems, cell)
        store(tile.space, (part, OCCUPIED, 0), occupied)
        store(tile.space, (part, GAINED, 0), 0.0)


@step
def _start_year(forest: RegionArrays, year: int, lane: int, tile: TileState) -> None:
    """Set the year's probabilities in each part, its ingrowth and the share of stems that survives crowding."""
    rates, trend, space = forest.rates, forest.growth_trend, tile.space
    groups, classes = rates.growth.shape[1:3]
    for part, region in enumerate(forest.parts.region):
        on_growth, on_mortality, on_ingrowth, on_removal = yearly_factors(
            load(space, (part, OCCUPIED, 0)),
            load(rates.reference_basal_area, (region, lane)),
            load(rates.density_offset, (region, lane)),
            rates.density_response[region],
            rates.decade_factors[region],
            year,
            lane,
        )
        on_growth = on_growth * trend[year]
        for group in range(groups):
            for size in range(classes):
                cell = (region, group, size, lane)
                store(tile.cells, (part, group, size, GROWTH, 0), at_most(on_growth * load(rates.growth, cell), 1.0))
                store(tile.cells, (part, group, size, REMOVAL, 0), on_removal * load(rates.removal, cell))
                mortality = at_most(on_mortality * load(rates.mortality, cell), 1.0)
                store(tile.cells, (part, group, size, MORTALITY, 0), mortality)
        cap, uncrowded = load(rates.basal_area_cap, (region, lane)), load(rates.uncrowded_basal_area, (region, lane))
        limit = load(rates.ingrowth_limit, (region, lane))
        free, spared = crowding(load(space, (part, OCCUPIED, 0)), load(space, (part, GAINED, 0)), cap, uncrowded, limit)
        store(space, (part, SPARED, 0), spared)
        store(space, (part, OCCUPIED, 0), 0.0)
        store(space, (part, GAINED, 0), 0.0)
        for group in range(groups):
            store(tile.recruits, (part, group, 0), load(rates.ingrowth, (region, group, lane)) * free * on_ingrowth)


@step
def _advance(
    part: int,
    group: int,
    rule: int,
    forest: RegionArrays,
    by_schedule: Floats,
    tile: TileState,
    amounts: Floats,
    adds: bool,
) -> None:
    """Advance one species group of one part by a year, and set the `amounts` or, with `adds`, add to them."""
    kills, cells, cuts = tile.kills, tile.cells, tile.cuts
    basal_area, share = forest.basal_area, forest.parts.share[part]
    arriving, spared = load(tile.recruits, (part, group, 0)), load(tile.space, (part, SPARED, 0))
    occupied, gained = broadcast(0.0), broadcast(0.0)
    for size in range(len(basal_area)):
        if rule == SCHEDULED:
            cut, salvage = load(by_schedule, (size, INTENSITY, 0)), load(by_schedule, (size, SALVAGE, 0))
        else:
            cut = at_most(load(cells, (part, group, size, REMOVAL, 0)) * load(cuts, (rule, INTENSITY, 0)), 1.0)
            salvage = load(cuts, (rule, SALVAGE, 0))
        standing = load(cells, (part, group, size, STEMS, 0))
        damaged = standing * load(kills, (group, size, KILLED, 0))
        living = standing - damaged
        uncut = living - living * cut
        alive = (uncut - uncut * load(cells, (part, group, size, MORTALITY, 0))) * spared
        leaving = alive * load(cells, (part, group, size, GROWTH, 0))
        _count(amounts, STANDING, size, adds, share * standing)
        _count(amounts, REMOVED, size, adds, share * (living * cut + salvage * damaged))
        _count(amounts, DIED, size, adds, share * (uncut - alive + (1.0 - salvage) * damaged))
        _count(amounts, ARRIVED, size, adds, share * arriving)
        _count(amounts, BURNT, size, adds, share * standing * load(kills, (group, size, BURNING, 0)))
        gained += basal_area[size] * (arriving - leaving)
        standing, arriving = alive - leaving + arriving, leaving
        store(cells, (part, group, size, STEMS, 0), standing)
        occupied += basal_area[size] * standing
    add_to(tile.space, (part, OCCUPIED, 0), occupied)
    add_to(tile.space, (part, GAINED, 0), gained)


@step
def _count(amounts: Floats, stem_state: int, size: int, adds: bool, stems: Lanes) -> None:
    if adds:
        add_to(amounts, (stem_state, size, 0), stems)
    else:
        store(amounts, (stem_state, size, 0), stems)


@step
def _count_all(amounts: Floats, adds: bool, of_part: Floats) -> None:
    for stem_state in range(len(amounts)):
        for size in range(amounts.shape[1]):
            _count(amounts, stem_state, size, adds, load(of_part, (stem_state, size, 0)))


@step
def _add_fluxes(fluxes: FluxCoefficients, group: int, amounts: Floats, scales: Floats, sums: Floats) -> None:
    """Add the fluxes of a group's `amounts` (state of the stems, class) to the `sums` (flow,) of one tile.

    Up to three adjacent fluxes that count the same stems are summed together.
    """
    first, counted, per_stem, factor, flow = fluxes
    flux, stop = first[group], first[group + 1]
    while flux < stop:
        last = flux
        while last + 1 < min(flux + 3, stop) and counted[last + 1] == counted[flux]:
            last += 1
        totals = three_sums(per_stem, flux, last, amounts[counted[flux]])
        for own in range(flux, last + 1):
            add_to(sums, (flow[own], 0), totals[own - flux] * load(scales, (factor[own], 0)))
        flux = last + 1
