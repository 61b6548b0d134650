"""What disturbances do to the cohorts of one species on a plot, which lie in the slots of `span`."""

from kernels.simd.lanes import (
    Floats,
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
    widen,
)
from kernels.simd.options import step
from kernels.single_tree.cohorts import DBH, DYING, FOLIAGE_SHARE, OWED, STEM_SHARE, TINY
from kernels.single_tree.mortality import take_timber
from kernels.single_tree.plot_arrays import LOST_ABOVE, LOST_BELOW, LOST_FOLIAGE, Entry, book
from kernels.single_tree.scenario_arrays import SCORCHED_BRANCHES, SCORCHED_FOLIAGE, DisturbanceInputs


@step
def _susceptibility(threats: DisturbanceInputs, agent: int, species: int, dbh: Lanes) -> Lanes:
    knots, by_size = threats.knots_cm, threats.by_size
    value = narrow(by_size[agent, 0])
    for knot in range(1, len(knots)):
        rise, width = by_size[agent, knot] - by_size[agent, knot - 1], knots[knot] - knots[knot - 1]
        if rise:
            value += at_most(at_least(dbh - knots[knot - 1], 0.0), width) * (rise / width)
    return at_most(at_least(value, 0.0), 1.0) * threats.by_species[agent, species]


@step
def apply_disturbance(
    span: tuple[int, int],
    entry: Entry,
    trees: Singles,
    carbon: Floats,
    threats: DisturbanceInputs,
    years: float,
    form_factor: float,
    bands: Floats,
    into: tuple[Floats, Floats, Floats],
) -> Lanes:
    """Kill this year's share, and return its m³/ha; `into` is the flows, `killed` by band, and `scorched`.

    The loss of an average year comes out of the dying. What they do not cover, the cohort owes for so many `years`.
    """
    (year, species, weight), (flows, killed, scorched) = entry, into
    above, below, foliage, volume = broadcast(0.0), broadcast(0.0), narrow(0.0), narrow(0.0)
    scorched_foliage, scorched_branches = narrow(0.0), narrow(0.0)
    for slot in range(span[0], span[1]):
        dbh, share, by_first, expected = load(trees, (slot, DBH, 0)), narrow(0.0), narrow(0.0), narrow(0.0)
        for agent in range(len(threats.by_size)):
            exposed = _susceptibility(threats, agent, species, dbh)
            share += (1.0 - share) * exposed * load(threats.severity, (year, agent, 0))
            expected += (1.0 - expected) * exposed * load(threats.expected, (agent, 0))
            if agent == 0:
                by_first = share
        dying = load(trees, (slot, DYING, 0))
        covered = at_most(expected * load(threats.expected_dead, (0,)), dying)
        store(trees, (slot, DYING, 0), (dying - covered) / at_least(1.0 - covered, TINY))
        add_to(trees, (slot, OWED, 0), (expected - covered) * years)
        if in_any_lane(share > 0.0):
            leafy, crown = load(trees, (slot, FOLIAGE_SHARE, 0)), narrow(load(carbon, (slot, 0, 0))) * by_first
            scorched_foliage += crown * leafy
            scorched_branches += crown * (1.0 - leafy - load(trees, (slot, STEM_SHARE, 0)))
            lost, roots, taken = take_timber(trees, carbon, slot, share, weight, form_factor, bands, killed)
            above, below, foliage, volume = above + lost, below + roots, foliage + narrow(lost) * leafy, volume + taken
    book(flows, entry, LOST_ABOVE, above)
    book(flows, entry, LOST_BELOW, below)
    book(flows, entry, LOST_FOLIAGE, widen(foliage))
    book(scorched, entry, SCORCHED_FOLIAGE, widen(scorched_foliage))
    book(scorched, entry, SCORCHED_BRANCHES, widen(scorched_branches))
    return volume
