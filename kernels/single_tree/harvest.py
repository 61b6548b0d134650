"""The harvest among the cohorts of one species on a plot, which lie in the slots of `span`."""

from typing import TypeAlias

from kernels.simd.lanes import (
    Floats,
    Integers,
    Lanes,
    Singles,
    add_to,
    at_least,
    at_most,
    broadcast,
    in_any_lane,
    load,
    narrow,
    store,
    where,
    widen,
)
from kernels.simd.options import step
from kernels.single_tree.cohorts import DBH, FOLIAGE_SHARE, HEIGHT, SALVAGE_DEBT, STEMS, TINY, basal_area
from kernels.single_tree.mortality import RandomStream, random_share, take_timber
from kernels.single_tree.plot_arrays import (
    BY_SIZE,
    DETERMINISTIC_KEY,
    LOST_ABOVE,
    LOST_BELOW,
    LOST_FOLIAGE,
    SIZE_CLASSES,
    SIZE_LIMITS_CM,
    TARGET_BY_DEFAULT,
    TARGET_DBH,
    TARGET_SHARE,
    THINNING_BY_DEFAULT,
    THINNING_FROM,
    THINNING_SHARE,
    THINNING_TO,
    Destination,
    accumulate,
)
from kernels.single_tree.scenario_arrays import BEYOND_TARGET, ON_SHARES, WITH_SALVAGE

# The settings of `rule_for`, 1 in the draws that clear the plot, and the species' (setting, lane) of any phase.
Cut: TypeAlias = tuple[tuple[Lanes, ...], Lanes, Singles]


@step
def _setting(rules: Singles, regime: int, species: int, setting: int, phase: Lanes) -> Lanes:
    value = load(rules, (regime, 0, species, setting, 0))
    for number in range(1, rules.shape[1]):
        value = where(phase == number, load(rules, (regime, number, species, setting, 0)), value)
    return value


@step
def rule_for(rules: Singles, regime: int, species: int, phase: Lanes) -> tuple[Lanes, ...]:
    """Return a species' harvest settings, in the order of `DrawParameters.rules`, for each draw's phase."""
    return (
        _setting(rules, regime, species, THINNING_FROM, phase),
        _setting(rules, regime, species, THINNING_TO, phase),
        _setting(rules, regime, species, THINNING_SHARE, phase),
        _setting(rules, regime, species, TARGET_DBH, phase),
        _setting(rules, regime, species, TARGET_SHARE, phase),
        _setting(rules, regime, species, THINNING_BY_DEFAULT, phase),
        _setting(rules, regime, species, TARGET_BY_DEFAULT, phase),
    )


@step
def _size_factor(settings: Singles, dbh: Lanes) -> Lanes:
    """Return the factor on a default thinning share for trees of this diameter in cm."""
    factor = load(settings, (BY_SIZE, 0))
    for size in range(1, SIZE_CLASSES):
        factor = where(dbh < SIZE_LIMITS_CM[size - 1], factor, load(settings, (BY_SIZE + size, 0)))
    return factor


@step
def _add_by_phase(harvestable: Floats, phase: Lanes, species: int, trees: int, volume: Lanes) -> None:
    for number in range(len(harvestable)):
        add_to(harvestable, (number, species, trees, 0), where(phase == number, volume, 0.0))


@step
def harvestable_volume(
    span: tuple[int, int],
    destination: Destination,
    trees: Singles,
    cut: Cut,
    phase: Lanes,
    form_factor: float,
    harvestable: Floats,
) -> Lanes:
    """Add the m³ in the thinning range and beyond the target diameter to `harvestable`.

    `harvestable` is (phase, species, size class or BEYOND_TARGET, lane). A draw that clears the plot adds nothing;
    its volume is returned in m³/ha.
    """
    (_, species, weight), ((thinning_from, thinning_to, _, target_dbh, _, _, _), cleared, _) = destination, cut
    area, start, end = weight * widen(1.0 - cleared), thinning_from, at_most(thinning_to, target_dbh)
    for size in range(SIZE_CLASSES):
        thinned, stop = narrow(0.0), at_most(end, SIZE_LIMITS_CM[size]) if size < SIZE_CLASSES - 1 else end
        for slot in range(span[0], span[1]):
            dbh = load(trees, (slot, DBH, 0))
            volume = basal_area(trees, slot) * load(trees, (slot, HEIGHT, 0)) * form_factor
            thinned += where(dbh < start, 0.0, where(dbh < stop, volume, 0.0))
        _add_by_phase(harvestable, phase, species, size, area * widen(thinned))
        start = at_least(start, stop)
    beyond, whole = narrow(0.0), narrow(0.0)
    for slot in range(span[0], span[1]):
        volume = basal_area(trees, slot) * load(trees, (slot, HEIGHT, 0)) * form_factor
        beyond, whole = beyond + where(load(trees, (slot, DBH, 0)) < target_dbh, 0.0, volume), whole + volume
    _add_by_phase(harvestable, phase, species, BEYOND_TARGET, area * widen(beyond))
    return whole * cleared


@step
def fell(
    span: tuple[int, int],
    destination: Destination,
    trees: Singles,
    carbon: Floats,
    recruit_year: Integers,
    cut: Cut,
    factors: Singles,
    stream: RandomStream,
    form_factor: float,
    bands: Floats,
    into: tuple[Floats, Floats],
) -> None:
    """Thin, take the trees beyond the target diameter, or clear the plot; `into` is the flows and `felled` by band.

        felled share = min(factor · (share − paid) / (1 − paid), 1),   paid = min(salvage debt, share)

    Only a default thinning share differs between the size classes. Only a default share includes salvage and so pays
    the cohort's `SALVAGE_DEBT`. Under any other share the debt lapses.
    """
    rule, cleared, settings = cut
    thinning_from, thinning_to, thinning_share, target_dbh, target_share, thinning_pays, target_pays = rule
    (flows, felled), above, below, foliage = into, broadcast(0.0), broadcast(0.0), narrow(0.0)
    for slot in range(span[0], span[1]):
        dbh = load(trees, (slot, DBH, 0))
        share = where(thinning_pays > 0.0, thinning_share * _size_factor(settings, dbh), thinning_share)
        share = where(dbh < thinning_from, 0.0, where(dbh < thinning_to, share, 0.0))
        share, pays = where(dbh < target_dbh, share, target_share), where(dbh < target_dbh, thinning_pays, target_pays)
        debt = load(trees, (slot, SALVAGE_DEBT, 0)) * pays * load(factors, (WITH_SALVAGE, 0))
        paid = at_most(debt, share)
        store(trees, (slot, SALVAGE_DEBT, 0), debt - paid)
        share = (share - paid) / at_least(1.0 - paid, TINY) * load(factors, (ON_SHARES, 0))
        share = at_least(at_most(share, 1.0), cleared)
        if in_any_lane(stream.key > DETERMINISTIC_KEY):
            share = random_share(share, load(trees, (slot, STEMS, 0)), stream, recruit_year[slot])
        lost, roots, _ = take_timber(trees, carbon, slot, share, destination.weight_ha, form_factor, bands, felled)
        above, below = above + lost, below + roots
        foliage += narrow(lost) * load(trees, (slot, FOLIAGE_SHARE, 0))
    accumulate(flows, destination, LOST_ABOVE, above)
    accumulate(flows, destination, LOST_BELOW, below)
    accumulate(flows, destination, LOST_FOLIAGE, widen(foliage))
