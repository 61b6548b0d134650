"""Disturbances and harvest in the matrix model. In each year the disturbances come first."""

from typing import NamedTuple

from kernels.simd.lanes import Floats, Integers, Lanes, at_least, at_most, broadcast, in_any_lane, load, store, where
from kernels.simd.options import step

FACTOR, VOLUME, INCREMENT = range(3)  # the types of rule
SCHEDULED = -1  # in place of a rule's number

KILLED, BURNING = range(2)  # the year's shares of a group's class, in all parts
GROWTH, REMOVAL, MORTALITY, STEMS, YIELD = range(5)  # of a part's cell; the first three are probabilities
OCCUPIED, GAINED, SPARED = range(3)  # of a part
INTENSITY, SALVAGE = range(2)  # of a rule in the year

_STRONGEST = 1e300  # an intensity that takes all, and that a probability of 0 still cancels


class ForestParts(NamedTuple):
    """The parts of a forest. Each is a share of a region, and has its own stems and crowding."""

    region: Integers
    share: Floats


class HarvestArrays(NamedTuple):
    """The harvest rules. Each scales all its removal probabilities, by a given factor or to meet a target."""

    rule: Integers  # (year, part, group), or SCHEDULED
    kind: Integers  # (rule,)
    amount: Floats  # (year, rule): the factor, the volume or the share of the gross increment
    scheduled: Floats  # (year, group, class): stems; it may have no years if nothing is scheduled
    drift: Floats  # (draw,): it multiplies the factors
    volume: Floats  # (group, class), of a stem
    volume_factor: Floats  # (group, draw)


class DamageArrays(NamedTuple):
    """The disturbance agents, if any. Each in turn kills the share severity · susceptibility of the stems."""

    severity: Floats  # (agent, year, draw)
    susceptibility: Floats  # (agent, group, class)
    salvage: Floats  # (draw,): the share of the killed stems that is harvested
    burnt: Floats  # (draw,): the share of the first agent's kill that counts as burnt


class TileState(NamedTuple):
    """The state of one tile of draws; each array's last axis is the lane."""

    kills: Floats  # (group, class, KILLED or BURNING)
    cells: Floats  # (part, group, class, GROWTH to YIELD)
    space: Floats  # (part, OCCUPIED to SPARED)
    recruits: Floats  # (part, group)
    cuts: Floats  # (rule, INTENSITY or SALVAGE)


@step
def apply_disturbance(damage: DamageArrays, year: int, lane: int, kills: Floats) -> None:
    """Set the shares of each group and class that are killed and burnt this year in `kills`.

        killed = 1 − Π over agents of (1 − severity · susceptibility)

    Only the stems that the first agent kills can burn.
    """
    severity, susceptibility = damage.severity, damage.susceptibility
    first, burnt = load(severity, (0, year, lane)), load(damage.burnt, (lane,))
    for group in range(kills.shape[0]):
        for size in range(kills.shape[1]):
            killed = first * susceptibility[0, group, size]
            store(kills, (group, size, BURNING, 0), killed * burnt)
            for agent in range(1, len(severity)):
                killed += (1.0 - killed) * load(severity, (agent, year, lane)) * susceptibility[agent, group, size]
            store(kills, (group, size, KILLED, 0), killed)


@step
def set_harvest_intensity(
    rule: int, harvest: HarvestArrays, parts: ForestParts, salvage: Lanes, year: int, lane: int, tile: TileState
) -> Lanes:
    """Set the rule's `INTENSITY` and `SALVAGE` for the year, and return its shortfall in m³/ha.

    A target is a volume or a share of the gross increment. Salvage counts first, and living trees make up the rest.
    """
    amount, cuts = harvest.amount[year, rule], tile.cuts
    if harvest.kind[rule] == FACTOR:
        store(cuts, (rule, INTENSITY, 0), amount * load(harvest.drift, (lane,)))
        store(cuts, (rule, SALVAGE, 0), salvage * min(amount, 1.0))
        return broadcast(0.0)
    of_increment = amount if harvest.kind[rule] == INCREMENT else 0.0
    increment, killed = _increment_and_damage(rule, of_increment, harvest, parts, year, lane, tile)
    wanted = of_increment * increment + (amount - of_increment)
    store(cuts, (rule, SALVAGE, 0), where(salvage * killed > wanted, wanted / killed, salvage))
    intensity, missing = _solve(rule, at_least(wanted - salvage * killed, 0.0), harvest.rule, year, tile)
    store(cuts, (rule, INTENSITY, 0), intensity)
    return missing


@step
def _increment_and_damage(
    rule: int, of_increment: float, harvest: HarvestArrays, parts: ForestParts, year: int, lane: int, tile: TileState
) -> tuple[Lanes, Lanes]:
    """Return the gross increment of the rule's trees without harvest, and the volume killed, in m³/ha.

    Also set each cell's `YIELD`, the progress towards the target if all its stems are cut. The yield is their volume
    plus `of_increment` times their increment, because a target that is a share of the increment falls with it.
    """
    kills, cells, volume, rule_of = tile.kills, tile.cells, harvest.volume, harvest.rule
    increment, killed, classes = broadcast(0.0), broadcast(0.0), volume.shape[1]
    for part in range(len(cells)):
        spared = load(tile.space, (part, SPARED, 0))
        for group in range(len(volume)):
            if rule_of[year, part, group] != rule:
                continue
            scale = parts.share[part] * load(harvest.volume_factor, (group, lane))
            increment += scale * volume[group, 0] * load(tile.recruits, (part, group, 0))
            for size in range(classes):
                standing = scale * load(cells, (part, group, size, STEMS, 0))
                damaged = standing * load(kills, (group, size, KILLED, 0))
                moving = (
                    (1.0 - load(cells, (part, group, size, MORTALITY, 0)))
                    * spared
                    * load(cells, (part, group, size, GROWTH, 0))
                )
                gain = (standing - damaged) * moving * (volume[group, min(size + 1, classes - 1)] - volume[group, size])
                own = (standing - damaged) * volume[group, size] + of_increment * gain
                store(cells, (part, group, size, YIELD, 0), own)
                increment += gain
                killed += damaged * volume[group, size]
    return increment, killed


@step
def _solve(rule: int, wanted: Lanes, rule_of: Integers, year: int, tile: TileState) -> tuple[Lanes, Lanes]:
    """Return the intensity x with Σ yield · min(x · removal, 1) = wanted, and the shortfall if there is none.

    The sum is concave and piecewise linear, so Newton's steps from 0 rise to x and then repeat it to the last bit.
    """
    cells, intensity = tile.cells, broadcast(0.0)
    while True:
        emptied, slope = broadcast(0.0), broadcast(0.0)
        for part in range(len(cells)):
            for group in range(cells.shape[1]):
                if rule_of[year, part, group] != rule:
                    continue
                for size in range(cells.shape[2]):
                    own, removal = (
                        load(cells, (part, group, size, YIELD, 0)),
                        load(cells, (part, group, size, REMOVAL, 0)),
                    )
                    left = where(removal * intensity < 1.0, own, 0.0)
                    emptied += own - left
                    slope += left * removal
        higher = where(slope > 0.0, at_most(at_least((wanted - emptied) / slope, intensity), _STRONGEST), intensity)
        if not in_any_lane(higher > intensity):
            return intensity, where(slope > 0.0, 0.0, at_least(wanted - emptied, 0.0))
        intensity = higher


@step
def follow_schedule(
    group: int,
    harvest: HarvestArrays,
    parts: ForestParts,
    salvage: Lanes,
    year: int,
    lane: int,
    tile: TileState,
    shares: Floats,
) -> Lanes:
    """Fill `shares` (class, INTENSITY or SALVAGE) with the shares of living and killed stems to be taken.

    Returns the shortfall: the volume in m³/ha of the scheduled stems that the forest does not have.
    """
    kills, cells, rule_of, missing = tile.kills, tile.cells, harvest.rule, broadcast(0.0)
    for size in range(kills.shape[1]):
        standing, wanted = broadcast(0.0), harvest.scheduled[year, group, size]
        for part in range(len(cells)):
            if rule_of[year, part, group] == SCHEDULED:
                standing += parts.share[part] * load(cells, (part, group, size, STEMS, 0))
        damaged = standing * load(kills, (group, size, KILLED, 0))
        living, rest = standing - damaged, at_least(wanted - salvage * damaged, 0.0)
        store(shares, (size, SALVAGE, 0), where(salvage * damaged > wanted, wanted / damaged, salvage))
        store(shares, (size, INTENSITY, 0), where(rest < living, rest / living, 1.0))
        missing += at_least(rest - living, 0.0) * harvest.volume[group, size]
    return missing * load(harvest.volume_factor, (group, lane))
