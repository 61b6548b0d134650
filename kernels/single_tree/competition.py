"""Competition on a plot. `competitors` (cohort, diameter or basal area, lane) lists the cohorts of all species."""

from kernels.simd.lanes import Integers, Lanes, Singles, at_least, at_most, load, narrow, store, where
from kernels.simd.options import step
from kernels.single_tree.cohorts import AGE, DBH, DYING, STEMS, TINY, basal_area

_DBH, _AREA = range(2)


@step
def list_competitors(
    trees: Singles, slots: Integers, start: int, stop: int, competitors: Singles
) -> tuple[Lanes, Lanes]:
    """Enter the cohorts of `slots[start:stop]` in `competitors`.

    Returns their basal area in m²/ha without the trees marked as dying, and their stems/ha with those trees.
    """
    area, stems = narrow(0.0), narrow(0.0)
    for cohort in range(start, stop):
        slot = slots[cohort]
        own = basal_area(trees, slot) * (1.0 - load(trees, (slot, DYING, 0)))
        store(competitors, (cohort, _DBH, 0), load(trees, (slot, DBH, 0)))
        store(competitors, (cohort, _AREA, 0), own)
        area, stems = area + own, stems + load(trees, (slot, STEMS, 0))
    return area, stems


@step
def area_above(competitors: Singles, count: int, dbh: Lanes) -> Lanes:
    """Return BAL, the basal area in m²/ha of the trees whose diameter is larger than `dbh` (cm)."""
    odd, even = narrow(0.0), narrow(0.0)  # two sums, so that one need not wait for the other
    for other in range(1, count, 2):
        odd = where(load(competitors, (other, _DBH, 0)) > dbh, odd + load(competitors, (other, _AREA, 0)), odd)
        even = where(
            load(competitors, (other - 1, _DBH, 0)) > dbh, even + load(competitors, (other - 1, _AREA, 0)), even
        )
    if count % 2:
        even = where(
            load(competitors, (count - 1, _DBH, 0)) > dbh, even + load(competitors, (count - 1, _AREA, 0)), even
        )
    return odd + even


@step
def mean_age(trees: Singles, slots: Integers, count: int, competitors: Singles, area: Lanes) -> Lanes:
    """Return the plot's mean age in years, weighted by basal area, whose total is `area`; 0 without trees."""
    total = narrow(0.0)
    for cohort in range(count):
        total += load(competitors, (cohort, _AREA, 0)) * load(trees, (slots[cohort], AGE, 0))
    return total / at_least(area, TINY)


@step
def thin_to_cap(trees: Singles, slots: Integers, count: int, competitors: Singles, area: Lanes, cap: Lanes) -> None:
    """Mark the thinnest trees as dying, until the rest of the basal `area` is within the `cap` (m²/ha).

    This self-thinning is an assumed addition to FABio.
    """
    for cohort in range(count):
        dbh, thinner, equal = load(competitors, (cohort, _DBH, 0)), narrow(0.0), narrow(0.0)
        for other in range(count):
            theirs, held = load(competitors, (other, _DBH, 0)), load(competitors, (other, _AREA, 0))
            thinner, equal = where(theirs < dbh, thinner + held, thinner), where(theirs == dbh, equal + held, equal)
        share = at_most(at_least(area - cap - thinner, 0.0) / at_least(equal, TINY), 1.0)
        dying = load(trees, (slots[cohort], DYING, 0))
        store(trees, (slots[cohort], DYING, 0), dying + share * (1.0 - dying))
