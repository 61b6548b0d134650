"""A year's growth of the cohorts of one species on a plot."""

from kernels.simd.lanes import Floats, Lanes, Singles, add_to, broadcast, load, narrow, store, widen
from kernels.simd.options import step
from kernels.single_tree.cohorts import (
    BASAL_AREA_GROWTH,
    BRANCH_SHARE,
    DBH,
    DYING,
    FOLIAGE_SHARE,
    FORM_FACTOR,
    HEIGHT,
    HEIGHT_GROWTH,
    HOMOGENEITY,
    MORTALITY,
    STEMS,
    TREE_ABOVE,
    TREE_BELOW,
    StandVariables,
    basal_area,
    grow,
    increment,
    odds_of_death,
    stand_effect,
    take_logarithms,
    update_biomass,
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
    Destination,
    accumulate,
)


@step
def grow_species(
    span: tuple[int, int],
    destination: Destination,
    trees: Singles,
    carbon: Floats,
    competitors: Singles,
    count: int,
    traits: Singles,
    coefficients: Singles,
    surroundings: tuple[StandVariables, float, float],
    flows: Floats,
) -> Lanes:
    """Grow the cohorts in the slots of `span` by a year, and return their gross increment in m³/ha.

    The opening stocks and the gains are added to `flows`, and each cohort's `DYING` is set to its risk of death. Volume
    is form factor · basal area · height (Böttcher et al. 2018, eq. 16). `surroundings` are the stand variables, the
    site index, and the logarithm of the year's factor on growth.

    The work is cut into short loops, in which the processor can start on a cohort before the last is done.
    """
    species, form_factor, (stand, site, ln_growth) = (
        destination.species,
        traits[destination.species, FORM_FACTOR],
        surroundings,
    )
    above, below, foliage, branches, cylinders = broadcast(0.0), broadcast(0.0), narrow(0.0), narrow(0.0), narrow(0.0)
    for slot in range(span[0], span[1]):
        held, area = load(carbon, (slot, 0, 0)), basal_area(trees, slot)
        above, below = above + held, below + load(carbon, (slot, 1, 0))
        foliage += narrow(held) * load(trees, (slot, FOLIAGE_SHARE, 0))
        branches += narrow(held) * load(trees, (slot, BRANCH_SHARE, 0))
        cylinders += area * load(trees, (slot, HEIGHT, 0))
        own = 0.5 * area * (1.0 - load(trees, (slot, HOMOGENEITY, 0)))  # a merged cohort's parts shade each other
        store(trees, (slot, DYING, 0), area_above(competitors, count, load(trees, (slot, DBH, 0))) + own)
    accumulate(flows, destination, ABOVE, above)
    accumulate(flows, destination, BELOW, below)
    accumulate(flows, destination, FOLIAGE, widen(foliage))
    accumulate(flows, destination, BRANCHES, widen(branches))
    accumulate(flows, destination, VOLUME, widen(cylinders * form_factor))
    for_area = stand_effect(coefficients, species, BASAL_AREA_GROWTH, stand, site) + ln_growth
    for_height = stand_effect(coefficients, species, HEIGHT_GROWTH, stand, site) + ln_growth
    for_death = stand_effect(coefficients, species, MORTALITY, stand, site)
    for slot in range(span[0], span[1]):
        larger = load(trees, (slot, DYING, 0))  # this field holds BAL, then the odds, and last the share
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
        update_biomass(trees, slot, traits, species)
        more = widen(load(trees, (slot, STEMS, 0)) * (load(trees, (slot, TREE_ABOVE, 0)) - tree_above))
        more_roots = widen(load(trees, (slot, STEMS, 0)) * (load(trees, (slot, TREE_BELOW, 0)) - tree_below))
        add_to(carbon, (slot, 0, 0), more)
        add_to(carbon, (slot, 1, 0), more_roots)
        above, below = above + more, below + more_roots
        grown_cylinders += basal_area(trees, slot) * load(trees, (slot, HEIGHT, 0))
    accumulate(flows, destination, GAINED_ABOVE, above)
    accumulate(flows, destination, GAINED_BELOW, below)
    volume = (grown_cylinders - cylinders) * form_factor
    accumulate(flows, destination, GAINED_VOLUME, widen(volume))
    return volume
