"""How trees leave the cohorts of one species on a plot, which lie in the slots of `span`."""

from typing import TypeAlias

from kernels.simd.lanes import (
    Floats,
    Integers,
    Lanes,
    Singles,
    add_to,
    broadcast,
    in_any_lane,
    load,
    narrow,
    store,
    where,
    widen,
)
from kernels.simd.options import step
from kernels.simd.random import event_number, share_hit, uniform
from kernels.single_tree.cohorts import DBH, DYING, FOLIAGE_SHARE, HEIGHT, STEM_SHARE, STEMS, basal_area
from kernels.single_tree.plot_arrays import (
    DEAD_STEMS,
    FELLED_STEMS,
    FELLED_VOLUME,
    LEAST_KEY,
    LOST_ABOVE,
    LOST_BELOW,
    LOST_FOLIAGE,
    Entry,
    book,
)

FEWEST_STEMS = 1e-6  # per hectare; a cohort that falls below it dies

Chance: TypeAlias = tuple[Lanes, int, float]  # the draws' keys, the event, and the hectares that are counted on


@step
def by_chance(share: Lanes, stems: Lanes, chance: Chance, cohort: int) -> Lanes:
    """A random share with this mean, in the draws that have a key."""
    key, event, area_ha = chance
    return where(key > LEAST_KEY, share_hit(stems * area_ha, share, uniform(key, event_number(event, cohort))), share)


@step
def draw_deaths(span: tuple[int, int], trees: Singles, born: Integers, chance: Chance) -> None:
    """Replace the expected shares of the dying by random ones."""
    for slot in range(span[0], span[1]):
        share = by_chance(load(trees, (slot, DYING, 0)), load(trees, (slot, STEMS, 0)), chance, born[slot])
        store(trees, (slot, DYING, 0), share)


@step
def _take(trees: Singles, carbon: Floats, slot: int, share: Lanes) -> tuple[Lanes, Lanes]:
    """Remove a share of the cohort, and return its carbon above and below ground."""
    above, below = load(carbon, (slot, 0, 0)), load(carbon, (slot, 1, 0))
    lost_above, lost_below = above * widen(share), below * widen(share)
    store(carbon, (slot, 0, 0), above - lost_above)
    store(carbon, (slot, 1, 0), below - lost_below)
    store(trees, (slot, STEMS, 0), load(trees, (slot, STEMS, 0)) * (1.0 - share))
    return lost_above, lost_below


@step
def remove_dead(span: tuple[int, int], entry: Entry, trees: Singles, carbon: Floats, flows: Floats) -> None:
    """At their grown size."""
    above, below, foliage, stems = broadcast(0.0), broadcast(0.0), narrow(0.0), narrow(0.0)
    for slot in range(span[0], span[1]):
        share = load(trees, (slot, DYING, 0))
        share = where(load(trees, (slot, STEMS, 0)) * (1.0 - share) < FEWEST_STEMS, 1.0, share)
        store(trees, (slot, DYING, 0), 0.0)
        lost, roots = _take(trees, carbon, slot, share)
        above, below = above + lost, below + roots
        foliage += narrow(lost) * load(trees, (slot, FOLIAGE_SHARE, 0))
        stems += narrow(lost) * load(trees, (slot, STEM_SHARE, 0))
    book(flows, entry, LOST_ABOVE, above)
    book(flows, entry, LOST_BELOW, below)
    book(flows, entry, LOST_FOLIAGE, widen(foliage))
    book(flows, entry, DEAD_STEMS, widen(stems))


@step
def take_timber(
    trees: Singles,
    carbon: Floats,
    slot: int,
    share: Lanes,
    weight: Lanes,
    form_factor: float,
    bands: Floats,
    by_band: Floats,
) -> tuple[Lanes, Lanes, Lanes]:
    """Remove a share and add its stems to `by_band` (band, row, lane). Returns its carbon in both pools and its m³."""
    dbh = load(trees, (slot, DBH, 0))
    volume = share * basal_area(trees, slot) * load(trees, (slot, HEIGHT, 0)) * form_factor
    above, below = _take(trees, carbon, slot, share)
    stems = narrow(above) * load(trees, (slot, STEM_SHARE, 0))
    for band in range(len(bands) - 1):
        taken = where(dbh < bands[band], 0.0, where(dbh < bands[band + 1], share, 0.0)) > 0.0
        if in_any_lane(taken):
            add_to(by_band, (band, FELLED_STEMS, 0), weight * widen(where(taken, stems, 0.0)))
            add_to(by_band, (band, FELLED_VOLUME, 0), weight * widen(where(taken, volume, 0.0)))
    return above, below, volume
