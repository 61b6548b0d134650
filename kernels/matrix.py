"""The diameter-class matrix model (Zell 2008, eq. 2.13), in yearly steps."""

from typing import NamedTuple

import numpy as np

from kernels.lanes import WIDTH, Floats, Integers, Lanes, add_to, at_least, at_most, load, spread, store, tiles
from kernels.options import kernel, step

STANDING, REMOVED, DIED, ARRIVED, BURNT = range(5)  # the stems of a class that a route counts
_GROWTH, _REMOVAL, _MORTALITY, _STEMS = range(4)


class Transitions(NamedTuple):
    """Yearly probabilities (group, class, draw), applied in this order to what the one before has left."""

    removal: Floats
    mortality: Floats
    growth: Floats  # into the next class; 0 in the last
    ingrowth: Floats  # (group, draw): stems/ha a year that would enter the first class of an empty forest
    basal_area_cap: Floats  # (draw,) m²/ha
    uncrowded_basal_area: Floats  # (draw,) m²/ha, below the cap: up to here `mortality` is all that dies


class Routes(NamedTuple):
    """Each route adds factor · Σ per_stem · stems, over the classes of one group, to a flow. Sorted by group."""

    first: Integers  # of each group, and one past the last
    stems: Integers  # STANDING, REMOVED, DIED or ARRIVED; in `project_parts` also BURNT, a part of the removed and dead
    per_stem: Floats  # (route, class)
    factor: Integers
    flow: Integers


@kernel
def project_classes(
    stems: Floats, rates: Transitions, basal_area: Floats, routes: Routes, factors: Floats, flows: Floats, scenario: int
) -> None:
    """N' = G (N − A) + e from `stems` (group, class, draw) per hectare; fills one scenario of `flows`.

    Ingrowth e is proportional to the free space 1 − basal area / cap. Crowding kills x² of the basal area that grew in
    the year before, where x is how far the forest has come from uncrowded to the cap, and at least all that exceeds
    the cap.

    `basal_area` is that of a stem of each class, `factors` is (factor, draw), and `flows` is
    (flow, scenario, year, draw), with what is standing counted at the start of the year.
    """
    groups, classes = stems.shape[:2]
    cells, amounts = np.empty((groups, classes, 4, WIDTH)), np.empty((4, classes, WIDTH))
    sums, scales = np.empty((len(flows), WIDTH)), np.empty((len(factors), WIDTH))
    for lane in tiles(stems):
        cap, uncrowded = load(rates.basal_area_cap, (lane,)), load(rates.uncrowded_basal_area, (lane,))
        occupied, gained = spread(0.0), spread(0.0)
        for row in range(len(factors)):
            store(scales, (row, 0), load(factors, (row, lane)))
        for group in range(groups):
            for size in range(classes):
                store(cells, (group, size, _GROWTH, 0), load(rates.growth, (group, size, lane)))
                store(cells, (group, size, _REMOVAL, 0), load(rates.removal, (group, size, lane)))
                store(cells, (group, size, _MORTALITY, 0), load(rates.mortality, (group, size, lane)))
                store(cells, (group, size, _STEMS, 0), load(stems, (group, size, lane)))
                occupied += basal_area[size] * load(stems, (group, size, lane))
        for year in range(flows.shape[2]):
            free, spared = crowding(occupied, gained, cap, uncrowded)
            occupied, gained = spread(0.0), spread(0.0)
            for row in range(len(flows)):
                store(sums, (row, 0), 0.0)
            for group in range(groups):
                arriving = load(rates.ingrowth, (group, lane)) * free
                for size in range(classes):
                    standing = load(cells, (group, size, _STEMS, 0))
                    removed = standing * load(cells, (group, size, _REMOVAL, 0))
                    uncut = standing - removed
                    alive = (uncut - uncut * load(cells, (group, size, _MORTALITY, 0))) * spared
                    leaving = alive * load(cells, (group, size, _GROWTH, 0))
                    store(amounts, (STANDING, size, 0), standing)
                    store(amounts, (REMOVED, size, 0), removed)
                    store(amounts, (DIED, size, 0), uncut - alive)
                    store(amounts, (ARRIVED, size, 0), arriving)
                    gained += basal_area[size] * (arriving - leaving)
                    standing, arriving = alive - leaving + arriving, leaving
                    store(cells, (group, size, _STEMS, 0), standing)
                    occupied += basal_area[size] * standing
                add_routes(routes, group, amounts, scales, sums)
            for row in range(len(flows)):
                store(flows, (row, scenario, year, lane), load(sums, (row, 0)))


@step
def crowding(occupied: Lanes, gained: Lanes, cap: Lanes, uncrowded: Lanes) -> tuple[Lanes, Lanes]:
    """The free space, and the share of the stems that crowding spares."""
    crowded = at_least(occupied - uncrowded, 0.0) / (cap - uncrowded)
    excess = at_least(at_most(crowded * crowded, 1.0) * gained, occupied - cap)
    return at_least(1.0 - occupied / cap, 0.0), 1.0 - excess / at_least(occupied, 1e-300)


@step
def add_routes(routes: Routes, group: int, amounts: Floats, scales: Floats, sums: Floats) -> None:
    """Add what the group's `amounts` (kind of stems, class) carry to the `sums` (flow,) of one tile."""
    first, counted, per_stem, factor, flow = routes
    for route in range(first[group], first[group + 1]):
        total, amount = spread(0.0), counted[route]
        for size in range(per_stem.shape[1]):
            total += per_stem[np.uint64(route), size] * load(amounts, (amount, size, 0))
        add_to(sums, (flow[route], 0), total * load(scales, (factor[route], 0)))
