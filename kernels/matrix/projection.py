"""The diameter-class matrix model (Zell 2008, eq. 2.13), in yearly steps."""

from typing import NamedTuple

import numpy as np

from kernels.matrix.flux_slots import SLOTS, FluxSlots, no_sums, slots_for, store_sums, with_class
from kernels.simd.lanes import (
    REGISTER_WIDTH,
    WIDTH,
    Floats,
    Integers,
    Lanes,
    add_to,
    aligned_zeros,
    at_least,
    at_most,
    broadcast,
    load,
    load_register,
    prefetch,
    store,
    tiles,
)
from kernels.simd.options import kernel_in_place, step
from kernels.simd.vector_math import exp, log

STANDING, REMOVED, DIED, ARRIVED, BURNT = range(5)  # the stems of a class that a flux counts
_GROWTH, _REMOVAL, _MORTALITY, _STEMS = range(4)
_OCCUPIED, _GAINED, _SPARED, _RECRUITS, _ON_GROWTH, _ON_REMOVAL, _ON_MORTALITY = range(7)
FACTOR_ROWS = (
    "growth",
    "mortality",
    "ingrowth",
    "removal",
)  # of `decade_factors`; the first three of `density_response`
DECADE = 10  # years
_REGISTERS = WIDTH // REGISTER_WIDTH


class Transitions(NamedTuple):
    """Yearly probabilities (group, class, draw). Each applies to the stems that the one before has left."""

    removal: Floats
    mortality: Floats
    growth: Floats  # into the next class; 0 in the last
    ingrowth: Floats  # (group, draw): stems/ha a year that would enter the first class of an empty forest
    basal_area_cap: Floats  # (draw,) m²/ha
    uncrowded_basal_area: Floats  # (draw,) m²/ha, below the cap: up to here `mortality` is all that dies
    ingrowth_limit: Floats  # (draw,) m²/ha: ingrowth falls linearly to 0 at this basal area, which may be infinite
    density_response: Floats  # (3, draw): the exponents of `yearly_factors`; 0 for rates that ignore the density
    reference_basal_area: Floats  # (draw,) m²/ha: the density at which the probabilities hold as given
    density_offset: Floats  # (draw,) m²/ha, above 0
    decade_factors: Floats  # (decade, 4, draw); the last decade holds for all later years


class FluxCoefficients(NamedTuple):
    """The fluxes, sorted by group. Each adds factor · Σ per_stem · stems over its group's classes to a flow."""

    first: Integers  # of each group, and one past the last
    stems: Integers  # STANDING, REMOVED, DIED or ARRIVED; in `project_parts` also BURNT, a part of the removed and dead
    per_stem: Floats  # (flux, class)
    factor: Integers
    flow: Integers


class _ClassTile(NamedTuple):
    """The state of one tile of draws."""

    cells: Floats  # (group, register, class, _GROWTH to _STEMS, lane of the register)
    space: Floats  # (_OCCUPIED to _ON_MORTALITY, lane)
    by_slot: Floats  # (slot of a group, lane)
    scales: Floats  # (flux, lane): from its slot to its flow
    sums: Floats  # (flow, lane)


def project_classes(
    stems: Floats,
    rates: Transitions,
    basal_area: Floats,
    fluxes: FluxCoefficients,
    factors: Floats,
    flows: Floats,
    scenario: int,
) -> None:
    """Project `stems` (group, class, draw) per hectare, and fill one scenario of `flows`.

        N' = G (N − A) + e    (Zell 2008, eq. 2.13)

    N is the stems by diameter class, A the removed and dead stems, G the matrix of growth into the next class, and e
    the ingrowth. The rates depend on the basal area and on the decade; see `yearly_factors` and `crowding`.

    `basal_area` (class,) is in m² per stem, `factors` is (factor, draw), and `flows` is (flow, scenario, year, draw).
    Standing stems are counted at the start of the year.
    """
    (groups, classes, _), slots = stems.shape, slots_for(fluxes.first, fluxes.stems, fluxes.per_stem)
    rows = 7, SLOTS * int(np.diff(slots.first_pass).max()), len(fluxes.flow), len(flows)
    cells = aligned_zeros((groups, _REGISTERS, classes, 4), np.float64, REGISTER_WIDTH)
    tile = _ClassTile(cells, *(aligned_zeros((count,), np.float64) for count in rows))
    _project_classes(stems, rates, basal_area, fluxes, slots, factors, flows, scenario, tile)


@kernel_in_place
def _project_classes(
    stems: Floats,
    rates: Transitions,
    basal_area: Floats,
    fluxes: FluxCoefficients,
    slots: FluxSlots,
    factors: Floats,
    flows: Floats,
    scenario: int,
    tile: _ClassTile,
) -> None:
    (cells, space, by_slot, scales, sums), (first, _, _, factor, flow) = tile, fluxes
    for lane in tiles(stems):
        cap, uncrowded = load(rates.basal_area_cap, (lane,)), load(rates.uncrowded_basal_area, (lane,))
        limit = load(rates.ingrowth_limit, (lane,))
        reference, offset = load(rates.reference_basal_area, (lane,)), load(rates.density_offset, (lane,))
        for flux in range(len(flow)):
            store(scales, (flux, 0), slots.multiple[flux] * load(factors, (factor[flux], lane)))
        store(space, (_OCCUPIED, 0), _load_tile(stems, rates, basal_area, lane, cells))
        store(space, (_GAINED, 0), 0.0)
        for year in range(flows.shape[2]):
            free, spared = crowding(load(space, (_OCCUPIED, 0)), load(space, (_GAINED, 0)), cap, uncrowded, limit)
            on_growth, on_mortality, on_ingrowth, on_removal = yearly_factors(
                load(space, (_OCCUPIED, 0)), reference, offset, rates.density_response, rates.decade_factors, year, lane
            )
            store(space, (_ON_GROWTH, 0), on_growth)
            store(space, (_ON_MORTALITY, 0), on_mortality)
            store(space, (_ON_REMOVAL, 0), on_removal)
            store(space, (_SPARED, 0), spared)
            store(space, (_OCCUPIED, 0), 0.0)
            store(space, (_GAINED, 0), 0.0)
            for group in range(len(cells)):
                for row in range(group, len(flows), len(cells)):
                    prefetch(flows, (row, scenario, year, lane))
                store(space, (_RECRUITS, 0), load(rates.ingrowth, (group, lane)) * free * on_ingrowth)
                _advance(group, basal_area, slots, cells, space, by_slot)
                for flux in range(first[group], first[group + 1]):
                    at = np.uint64(flux)
                    add_to(sums, (flow[at], 0), load(by_slot, (slots.slot[at], 0)) * load(scales, (at, 0)))
            for row in range(len(flows)):
                store(flows, (row, scenario, year, lane), load(sums, (row, 0)))
                store(sums, (row, 0), 0.0)


@step
def _load_tile(stems: Floats, rates: Transitions, basal_area: Floats, lane: int, cells: Floats) -> Lanes:
    """Copy one tile's stems and rates into `cells`, and return their basal area in m²/ha."""
    occupied, by_field = broadcast(0.0), (rates.growth, rates.removal, rates.mortality, stems)
    for group in range(len(stems)):
        for size in range(len(basal_area)):
            occupied += basal_area[size] * load(stems, (group, size, lane))
            for field in range(len(by_field)):
                for register in range(_REGISTERS):
                    values = load_register(by_field[field], (group, size, lane + register * REGISTER_WIDTH))
                    store(cells, (group, register, size, field, 0), values)
    return occupied


@step
def _advance(group: int, basal_area: Floats, slots: FluxSlots, cells: Floats, space: Floats, by_slot: Floats) -> None:
    """Advance one species group by a year. Each pass fills its slots, and only the last pass changes the stems."""
    first, stop, weights = slots.first_pass[group], slots.first_pass[group + 1], slots.weights
    for pass_index in range(first, stop):
        for register in range(_REGISTERS):
            lane, own, sums = register * REGISTER_WIDTH, cells[group, register], no_sums()
            occupied, gained = load_register(space, (_OCCUPIED, lane)), load_register(space, (_GAINED, lane))
            spared, arriving = load_register(space, (_SPARED, lane)), load_register(space, (_RECRUITS, lane))
            on_growth, on_removal = load_register(space, (_ON_GROWTH, lane)), load_register(space, (_ON_REMOVAL, lane))
            on_mortality = load_register(space, (_ON_MORTALITY, lane))
            for size in range(len(basal_area)):
                standing = load_register(own, (size, _STEMS, 0))
                removed = standing * at_most(load_register(own, (size, _REMOVAL, 0)) * on_removal, 1.0)
                uncut = standing - removed
                mortality = at_most(load_register(own, (size, _MORTALITY, 0)) * on_mortality, 1.0)
                alive = (uncut - uncut * mortality) * spared
                leaving = alive * at_most(load_register(own, (size, _GROWTH, 0)) * on_growth, 1.0)
                sums = with_class(sums, weights, (pass_index, size, 0), (standing, removed, uncut - alive, arriving))
                moved, arriving = arriving - leaving, leaving
                gained += basal_area[size] * moved
                occupied += basal_area[size] * (alive + moved)
                store(own, (size, _STEMS, 0), alive + moved if pass_index == stop - 1 else standing)
            store_sums(by_slot, ((pass_index - first) * SLOTS, lane), sums)
            if pass_index == stop - 1:
                store(space, (_OCCUPIED, lane), occupied)
                store(space, (_GAINED, lane), gained)


@step
def yearly_factors(
    occupied: Lanes, reference: Lanes, offset: Lanes, response: Floats, decades: Floats, year: int, lane: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return the year's factors on growth, mortality, ingrowth and removal.

        factor = decade factor · ((G + offset) / (reference + offset))^β

    G is the `occupied` basal area in m²/ha, and β the rate's `response`. Removal has only its decade factor.
    """
    density, decade = log((occupied + offset) / (reference + offset)), min(year // DECADE, len(decades) - 1)
    return (
        load(decades, (decade, 0, lane)) * exp(load(response, (0, lane)) * density),
        load(decades, (decade, 1, lane)) * exp(load(response, (1, lane)) * density),
        load(decades, (decade, 2, lane)) * exp(load(response, (2, lane)) * density),
        load(decades, (decade, 3, lane)),
    )


@step
def crowding(occupied: Lanes, gained: Lanes, cap: Lanes, uncrowded: Lanes, limit: Lanes) -> tuple[Lanes, Lanes]:
    """Return the free share of the growing space, which scales ingrowth, and the share of stems that survives.

        free = max(1 − G / limit, 0)
        extra mortality = max(min(x², 1) · gained, G − cap),   x = max(G − uncrowded, 0) / (cap − uncrowded)

    G is the `occupied` basal area and `gained` is last year's basal-area increment, both in m²/ha. The surviving share
    is 1 − extra mortality / G. These equations are an assumed addition to the model of Zell (2008).
    """
    crowded = at_least(occupied - uncrowded, 0.0) / (cap - uncrowded)
    excess = at_least(at_most(crowded * crowded, 1.0) * gained, occupied - cap)
    return at_least(1.0 - occupied / limit, 0.0), 1.0 - excess / at_least(occupied, 1e-300)
