"""Disturbances among the cohorts of one species on a plot, which lie in the slots of `span`."""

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
from kernels.single_tree.cohorts import DBH, DYING, FOLIAGE_SHARE, SALVAGE_DEBT, STEM_SHARE, TINY
from kernels.single_tree.mortality import take_timber
from kernels.single_tree.plot_arrays import LOST_ABOVE, LOST_BELOW, LOST_FOLIAGE, Destination, accumulate
from kernels.single_tree.scenario_arrays import SCORCHED_BRANCHES, SCORCHED_FOLIAGE, DisturbanceInputs


@step
def _susceptibility(agents: DisturbanceInputs, agent: int, species: int, dbh: Lanes) -> Lanes:
    """Return the susceptibility to an agent: a piecewise linear function of diameter times a species factor."""
    knots, by_size = agents.knots_cm, agents.by_size
    value = narrow(by_size[agent, 0])
    for knot in range(1, len(knots)):
        rise, width = by_size[agent, knot] - by_size[agent, knot - 1], knots[knot] - knots[knot - 1]
        if rise:
            value += at_most(at_least(dbh - knots[knot - 1], 0.0), width) * (rise / width)
    return at_most(at_least(value, 0.0), 1.0) * agents.by_species[agent, species]


@step
def apply_disturbance(
    span: tuple[int, int],
    destination: Destination,
    trees: Singles,
    carbon: Floats,
    agents: DisturbanceInputs,
    years: float,
    form_factor: float,
    bands: Floats,
    into: tuple[Floats, Floats, Floats],
) -> Lanes:
    """Kill the share 1 − Π (1 − susceptibility · severity) over all agents, and return its volume in m³/ha.

    `into` is the flows, `ScenarioSums.killed` and `ScenarioSums.scorched`.

    Mortality and the default harvest already include the loss of an average year, which must not count twice. Its
    unsalvaged part is subtracted from the dying share. The rest, times `years`, is added to the cohort's
    `SALVAGE_DEBT`, which lowers the next harvest.
    """
    (year, species, weight), (flows, killed, scorched) = destination, into
    above, below, foliage, volume = broadcast(0.0), broadcast(0.0), narrow(0.0), narrow(0.0)
    scorched_foliage, scorched_branches = narrow(0.0), narrow(0.0)
    for slot in range(span[0], span[1]):
        dbh, share, by_first, expected = load(trees, (slot, DBH, 0)), narrow(0.0), narrow(0.0), narrow(0.0)
        for agent in range(len(agents.by_size)):
            exposed = _susceptibility(agents, agent, species, dbh)
            share += (1.0 - share) * exposed * load(agents.severity, (year, agent, 0))
            expected += (1.0 - expected) * exposed * load(agents.expected, (agent, 0))
            if agent == 0:
                by_first = share
        dying = load(trees, (slot, DYING, 0))
        covered = at_most(expected * load(agents.expected_dead, (0,)), dying)
        store(trees, (slot, DYING, 0), (dying - covered) / at_least(1.0 - covered, TINY))
        add_to(trees, (slot, SALVAGE_DEBT, 0), (expected - covered) * years)
        if in_any_lane(share > 0.0):
            leafy, crown = load(trees, (slot, FOLIAGE_SHARE, 0)), narrow(load(carbon, (slot, 0, 0))) * by_first
            scorched_foliage += crown * leafy
            scorched_branches += crown * (1.0 - leafy - load(trees, (slot, STEM_SHARE, 0)))
            lost, roots, taken = take_timber(trees, carbon, slot, share, weight, form_factor, bands, killed)
            above, below, foliage, volume = above + lost, below + roots, foliage + narrow(lost) * leafy, volume + taken
    accumulate(flows, destination, LOST_ABOVE, above)
    accumulate(flows, destination, LOST_BELOW, below)
    accumulate(flows, destination, LOST_FOLIAGE, widen(foliage))
    accumulate(scorched, destination, SCORCHED_FOLIAGE, widen(scorched_foliage))
    accumulate(scorched, destination, SCORCHED_BRANCHES, widen(scorched_branches))
    return volume
