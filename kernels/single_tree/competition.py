"""What a plot's cohorts do to each other. `line` (cohort, DBH or AREA, lane) holds them side by side."""

from kernels.simd.lanes import Integers, Lanes, Singles, at_least, at_most, load, narrow, store, where
from kernels.simd.options import step
from kernels.single_tree.cohorts import AGE, DBH, DYING, STEMS, TINY, basal_area

_DBH, _AREA = range(2)


@step
def line_up(trees: Singles, slots: Integers, start: int, stop: int, line: Singles) -> tuple[Lanes, Lanes]:
    """Enter the cohorts of `slots[start:stop]`. Returns the basal area of all but the dying, and all their stems."""
    area, stems = narrow(0.0), narrow(0.0)
    for cohort in range(start, stop):
        slot = slots[cohort]
        own = basal_area(trees, slot) * (1.0 - load(trees, (slot, DYING, 0)))
        store(line, (cohort, _DBH, 0), load(trees, (slot, DBH, 0)))
        store(line, (cohort, _AREA, 0), own)
        area, stems = area + own, stems + load(trees, (slot, STEMS, 0))
    return area, stems


@step
def area_above(line: Singles, count: int, dbh: Lanes) -> Lanes:
    """The basal area of the trees that are thicker than `dbh`."""
    odd, even = narrow(0.0), narrow(0.0)  # two sums, so that one need not wait for the other
    for other in range(1, count, 2):
        odd = where(load(line, (other, _DBH, 0)) > dbh, odd + load(line, (other, _AREA, 0)), odd)
        even = where(load(line, (other - 1, _DBH, 0)) > dbh, even + load(line, (other - 1, _AREA, 0)), even)
    if count % 2:
        even = where(load(line, (count - 1, _DBH, 0)) > dbh, even + load(line, (count - 1, _AREA, 0)), even)
    return odd + even


@step
def mean_age(trees: Singles, slots: Integers, count: int, line: Singles, area: Lanes) -> Lanes:
    """Weighted by basal area, of which the plot has `area`; 0 without trees."""
    total = narrow(0.0)
    for cohort in range(count):
        total += load(line, (cohort, _AREA, 0)) * load(trees, (slots[cohort], AGE, 0))
    return total / at_least(area, TINY)


@step
def thin_to_cap(trees: Singles, slots: Integers, count: int, line: Singles, area: Lanes, cap: Lanes) -> None:
    """Add the thinnest trees to the dying, until the rest of the basal `area` is within the cap."""
    for cohort in range(count):
        dbh, thinner, equal = load(line, (cohort, _DBH, 0)), narrow(0.0), narrow(0.0)
        for other in range(count):
            theirs, held = load(line, (other, _DBH, 0)), load(line, (other, _AREA, 0))
            thinner, equal = where(theirs < dbh, thinner + held, thinner), where(theirs == dbh, equal + held, equal)
        share = at_most(at_least(area - cap - thinner, 0.0) / at_least(equal, TINY), 1.0)
        dying = load(trees, (slots[cohort], DYING, 0))
        store(trees, (slots[cohort], DYING, 0), dying + share * (1.0 - dying))
