"""A year's growth of the cohorts of one species on a plot."""

from kernels.simd.lanes import Floats, Lanes, Singles, add_to, broadcast, load, narrow, store, widen
from kernels.simd.options import step
from kernels.single_tree.cohorts import (
    ALIKE,
    BASAL_AREA_GROWTH,
    BRANCH_SHARE,
    DBH,
    DYING,
    FOLIAGE_SHARE,
    FORM_FACTOR,
    HEIGHT,
    HEIGHT_GROWTH,
    MORTALITY,
    STEMS,
    TREE_ABOVE,
    TREE_BELOW,
    basal_area,
    grow,
    increment,
    odds_of_death,
    stand_effect,
    take_logarithms,
    weigh,
    yearly_risk,
)
from kernels.single_tree.competition import area_above
from kernels.single_tree.plot_arrays import (
    ABOVE,
    BELOW,
    BRANCHES,
    FOLIAGE,
    GAINED_ABOVE,
    GAINED_BELOW,
    GAINED_VOLUME,
    VOLUME,
    Entry,
    book,
)


@step
def grow_species(
    span: tuple[int, int],
    entry: Entry,
    trees: Singles,
    carbon: Floats,
    line: Singles,
    count: int,
    traits: Singles,
    coefficients: Singles,
    surroundings: tuple[tuple[Lanes, ...], float, float],
    flows: Floats,
) -> Lanes:
    """Count what stands, mark the share that will die, grow the cohorts in the slots of `span`, and return their m³/ha.

    `surroundings` are the stand, the site index, and the logarithm of the year's factor on growth.
    The work is cut into short loops, in which the processor can start on a cohort before the last is done.
    """
    species, form_factor, (stand, site, ln_growth) = entry[1], traits[entry[1], FORM_FACTOR], surroundings
    above, below, foliage, branches, cylinders = broadcast(0.0), broadcast(0.0), narrow(0.0), narrow(0.0), narrow(0.0)
    for slot in range(span[0], span[1]):
        held, area = load(carbon, (slot, 0, 0)), basal_area(trees, slot)
        above, below = above + held, below + load(carbon, (slot, 1, 0))
        foliage += narrow(held) * load(trees, (slot, FOLIAGE_SHARE, 0))
        branches += narrow(held) * load(trees, (slot, BRANCH_SHARE, 0))
        cylinders += area * load(trees, (slot, HEIGHT, 0))
        own = 0.5 * area * (1.0 - load(trees, (slot, ALIKE, 0)))  # a merged cohort's parts shade each other
        store(trees, (slot, DYING, 0), area_above(line, count, load(trees, (slot, DBH, 0))) + own)
    book(flows, entry, ABOVE, above)
    book(flows, entry, BELOW, below)
    book(flows, entry, FOLIAGE, widen(foliage))
    book(flows, entry, BRANCHES, widen(branches))
    book(flows, entry, VOLUME, widen(cylinders * form_factor))
    for_area = stand_effect(coefficients, species, BASAL_AREA_GROWTH, stand, site) + ln_growth
    for_height = stand_effect(coefficients, species, HEIGHT_GROWTH, stand, site) + ln_growth
    for_death = stand_effect(coefficients, species, MORTALITY, stand, site)
    for slot in range(span[0], span[1]):
        larger = load(trees, (slot, DYING, 0))  # that field holds each step on the way to the share
        store(trees, (slot, DYING, 0), odds_of_death(trees, slot, coefficients, species, for_death, larger))
        area_cm2 = increment(trees, slot, coefficients, species, BASAL_AREA_GROWTH, for_area, larger)
        height_m = increment(trees, slot, coefficients, species, HEIGHT_GROWTH, for_height, larger)
        grow(trees, slot, traits, species, area_cm2, height_m)
    for slot in range(span[0], span[1]):
        store(trees, (slot, DYING, 0), yearly_risk(load(trees, (slot, DYING, 0))))
        take_logarithms(trees, slot)
    above, below, grown_cylinders = broadcast(0.0), broadcast(0.0), narrow(0.0)
    for slot in range(span[0], span[1]):
        tree_above, tree_below = load(trees, (slot, TREE_ABOVE, 0)), load(trees, (slot, TREE_BELOW, 0))
        weigh(trees, slot, traits, species)
        more = widen(load(trees, (slot, STEMS, 0)) * (load(trees, (slot, TREE_ABOVE, 0)) - tree_above))
        more_roots = widen(load(trees, (slot, STEMS, 0)) * (load(trees, (slot, TREE_BELOW, 0)) - tree_below))
        add_to(carbon, (slot, 0, 0), more)
        add_to(carbon, (slot, 1, 0), more_roots)
        above, below = above + more, below + more_roots
        grown_cylinders += basal_area(trees, slot) * load(trees, (slot, HEIGHT, 0))
    book(flows, entry, GAINED_ABOVE, above)
    book(flows, entry, GAINED_BELOW, below)
    volume = (grown_cylinders - cylinders) * form_factor
    book(flows, entry, GAINED_VOLUME, widen(volume))
    return volume
