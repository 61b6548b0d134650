"""Which slot holds which cohort. That depends on plot and year alone, never on a draw.

A member's slots hold its first cohorts, then its recruits from the oldest on, and last the pattern of a recruit.
`places` (member, place) marks these parts. `born` is the year of a slot's oldest recruits, and below 0 for the others.
"""

import numpy as np

from kernels.simd.lanes import Floats, Integers, Lanes, Singles, at_least, load, narrow, store, widen
from kernels.simd.options import step
from kernels.single_tree.cohorts import (
    AGE,
    ALIKE,
    DBH,
    DYING,
    FORM_FACTOR,
    HEIGHT,
    OWED,
    RECRUIT_AGE,
    RECRUIT_DBH,
    RECRUIT_HEIGHT,
    STEMS,
    TINY,
    TREE_ABOVE,
    basal_area,
    copy,
    merge_with_next,
    take_logarithms,
    weigh,
)
from kernels.single_tree.competition import line_up
from kernels.single_tree.plot_arrays import GAINED_ABOVE, GAINED_VOLUME, PLACES, Cohorts, Entry, PlotSpecies, book

START, _RECRUITS, STOP, _PATTERN = range(PLACES)


@step
def set_up(
    offset: int,
    present: int,
    members: PlotSpecies,
    cohorts: Cohorts,
    traits: Singles,
    trees: Singles,
    carbon: Floats,
    places: Integers,
    born: Integers,
) -> None:
    """Fill the slots with the cohorts of the members from `offset` on."""
    for slot in range(len(trees)):
        store(trees, (slot, STEMS, 0), 0.0)
    start = 0
    for member in range(present):
        species, first = members.species[offset + member], members.first_cohort[offset + member]
        count = members.first_cohort[offset + member + 1] - first
        pattern = start + count + members.recruit_cohorts[offset + member] + 1
        places[member, START], places[member, _PATTERN] = start, pattern
        places[member, _RECRUITS] = places[member, STOP] = start + count
        for number in range(count + 1):
            slot = start + number if number < count else pattern
            if number < count:
                born[slot] = -1 - number
                for field in range(cohorts.sizes.shape[1]):
                    store(trees, (slot, field, 0), cohorts.sizes[first + number, field])
            else:
                store(trees, (slot, DBH, 0), traits[species, RECRUIT_DBH])
                store(trees, (slot, HEIGHT, 0), traits[species, RECRUIT_HEIGHT])
                store(trees, (slot, AGE, 0), traits[species, RECRUIT_AGE])
                store(trees, (slot, ALIKE, 0), 1.0)
            for pool in range(2):
                store(carbon, (slot, pool, 0), cohorts.carbon[first + number, pool] if number < count else 0.0)
            store(trees, (slot, DYING, 0), 0.0)
            store(trees, (slot, OWED, 0), 0.0)
            take_logarithms(trees, slot)
            weigh(trees, slot, traits, species)
        start = pattern + 1


@step
def take_stock(
    present: int, trees: Singles, places: Integers, slots: Integers, line: Singles, areas: Singles
) -> tuple[int, tuple[Lanes, Lanes, Lanes]]:
    """Line the cohorts up. Returns their number, and the plot's basal area, stems and Simpson's diversity."""
    count, area, stems, squares = 0, narrow(0.0), narrow(0.0), narrow(0.0)
    for member in range(present):
        before = count
        for slot in range(places[member, START], places[member, STOP]):
            slots[count] = slot
            count += 1
        own_area, own_stems = line_up(trees, slots, before, count, line)
        store(areas, (member, 0), own_area)
        area, stems, squares = area + own_area, stems + own_stems, squares + own_area * own_area
    return count, (area, stems, 1.0 - squares / at_least(area * area, TINY))


@step
def recruit(
    member: int,
    entry: Entry,
    stems: Lanes,
    trees: Singles,
    carbon: Floats,
    places: Integers,
    born: Integers,
    traits: Singles,
    flows: Floats,
) -> Lanes:
    """Add a cohort of so many stems, and return its m³/ha."""
    slot = places[member, STOP]
    places[member, STOP], born[slot] = slot + 1, entry[0]
    copy(trees, carbon, places[member, _PATTERN], slot)
    store(trees, (slot, STEMS, 0), stems)
    for pool in range(2):
        store(carbon, (slot, pool, 0), widen(stems * load(trees, (slot, TREE_ABOVE + pool, 0))))
        book(flows, entry, GAINED_ABOVE + pool, load(carbon, (slot, pool, 0)))
    volume = basal_area(trees, slot) * load(trees, (slot, HEIGHT, 0)) * traits[entry[1], FORM_FACTOR]
    book(flows, entry, GAINED_VOLUME, widen(volume))
    return volume


@step
def keep_within(
    most: int,
    member: int,
    entry: Entry,
    trees: Singles,
    carbon: Floats,
    places: Integers,
    born: Integers,
    traits: Singles,
) -> None:
    """Beyond `most` cohorts of recruits, merge the two neighbours whose ages differ by the smallest ratio."""
    year, species, stop = entry[0], entry[1], places[member, STOP]
    if stop - places[member, _RECRUITS] > most:
        chosen, least = stop - 2, np.inf
        for slot in range(places[member, _RECRUITS], stop - 1):
            end = born[slot + 2] if slot + 2 < stop else year + 1
            cost = (end - born[slot]) / (year + 1 - end + traits[species, RECRUIT_AGE])
            if cost < least:
                chosen, least = slot, cost
        merge_with_next(trees, carbon, chosen, traits, species)
        for slot in range(chosen + 1, stop - 1):
            copy(trees, carbon, slot + 1, slot)
            born[slot] = born[slot + 1]
        store(trees, (stop - 1, STEMS, 0), 0.0)
        places[member, STOP] = stop - 1
