"""Inputs for the forest's kernels, random or the demo's, and each kernel called as its twin is."""

import numpy as np

from kernels import biomass
from kernels.matrix import parts as matrix_parts
from kernels.matrix import projection as matrix
from kernels.matrix.harvest import FACTOR, INCREMENT, SCHEDULED, VOLUME, DamageArrays, ForestParts, HarvestArrays
from kernels.pools import linear_pools as pools
from kernels.simd.lanes import Floats
from uncertainty.examples.demo import synthetic_inventory
from uncertainty.forest.matrix.growth import KernelInputs, MatrixGrowth
from uncertainty.forest.model import ForestModel
from uncertainty.forest.preparation import prepare
from uncertainty.sampling.sampler import Sampler
from uncertainty.study.loading import load_study


def random_tree_groups(
    random: np.random.Generator, trees: int, totals: int, deviations: int, terms: int
) -> biomass.TreeGroupArrays:
    """Trees with `terms` slopes each."""
    total, deviation = np.sort(random.integers(totals, size=trees)), random.integers(deviations, size=trees * terms)
    return biomass.TreeGroupArrays(
        total, random.random(trees), np.arange(trees + 1) * terms, deviation, random.uniform(0, 3, trees * terms)
    )


def relative_totals(tree_groups: biomass.TreeGroupArrays, deviations: Floats, totals: int) -> Floats:
    """The kernel's ratios."""
    ratio = np.ones((totals, deviations.shape[-1]))
    biomass.relative_totals(tree_groups, deviations, ratio)
    return ratio


def class_model(
    random: np.random.Generator, shape: tuple[int, int, int], flows: int, fluxes_per_group: int
) -> tuple[Floats, matrix.Transitions, Floats, matrix.FluxCoefficients, Floats]:
    """A forest of (group, class, draw) that reaches its cap in some draws."""
    groups, classes, draws = shape
    stems, basal_area = random.uniform(0, 1500 / (groups * classes), shape), np.linspace(0.01, 0.08, classes)
    growth = random.uniform(0, 0.2, shape)
    growth[:, -1] = 0
    ingrowth, cap = random.uniform(0, 30, (groups, draws)), random.uniform(20, 60, draws)
    rates = matrix.Transitions(
        random.uniform(0, 0.03, shape),
        random.uniform(0, 0.01, shape),
        growth,
        ingrowth,
        cap,
        0.6 * cap,
        1.2 * cap,
        random.uniform(-1, 1, (3, draws)),
        0.5 * cap,
        np.full(draws, 10.0),
        random.uniform(0.5, 1.5, (2, 4, draws)),
    )
    count = groups * fluxes_per_group
    fluxes = matrix.FluxCoefficients(
        np.arange(groups + 1) * fluxes_per_group,
        random.integers(4, size=count),
        random.random((count, classes)),
        random.integers(groups, size=count),
        random.integers(flows, size=count),
    )
    return stems, rates, basal_area, fluxes, random.uniform(0.8, 1.2, (groups, draws))


def project_classes(
    stems: Floats,
    rates: matrix.Transitions,
    basal_area: Floats,
    fluxes: matrix.FluxCoefficients,
    factors: Floats,
    shape: tuple[int, int],
) -> Floats:
    """The kernel's flows of one scenario."""
    flows = np.empty((shape[0], 1, shape[1], stems.shape[-1]))
    matrix.project_classes(stems, rates, basal_area, fluxes, factors, flows, 0)
    return flows[:, 0]


def model_in_parts(
    random: np.random.Generator, shape: tuple[int, int, int, int], flows: tuple[int, int, int], agents: int
) -> tuple[matrix_parts.RegionArrays, HarvestArrays, DamageArrays, matrix.FluxCoefficients, Floats]:
    """A forest of (part, group, class, draw) in two regions, with `flows` (rows, fluxes per group, years).

    In each year its trees fall at random under a schedule, a factor, a share of the increment, or one of two volumes,
    of which the larger cannot be met.
    """
    (parts, groups, classes, draws), (rows, fluxes_per_group, years) = shape, flows
    stems, rates, basal_area, fluxes, factors = class_model(random, shape[1:], rows, fluxes_per_group)
    rates.removal[random.random((groups, classes)) < 0.1] = 0.0
    stems, *regional = (np.stack([0.7 * whole, 0.3 * whole]) for whole in (stems, *rates[3:]))
    forest = matrix_parts.RegionArrays(
        stems * random.uniform(0.8, 1.2, stems.shape),
        matrix.Transitions(
            *(np.stack([whole, whole * random.uniform(0, 2, whole.shape)]) for whole in rates[:3]), *regional
        ),
        basal_area,
        ForestParts(np.arange(parts) % 2, random.uniform(0.1, 1, parts)),
        random.choice([1.0, 1.2], years),
    )
    rule_types, probabilities = np.array([FACTOR, INCREMENT, VOLUME, VOLUME]), [0.2, 0.26, 0.26, 0.26, 0.02]
    harvest = HarvestArrays(
        random.choice(np.arange(SCHEDULED, len(rule_types)), (years, parts, groups), p=probabilities),
        rule_types,
        random.random((years, len(rule_types))) * [2, 1.5, 5, 5000],
        random.exponential(20 / (groups * classes), (years, groups, classes)),
        random.uniform(0.8, 1.2, draws),
        np.cumsum(random.random((groups, classes)), axis=1) / classes,
        factors,
    )
    severity = random.random((agents, years, draws)) * (random.random((agents, years, draws)) < 0.2) / 5
    damage = DamageArrays(severity, random.random((agents, groups, classes)), *random.random((2, draws)))
    return forest, harvest, damage, fluxes._replace(stems=random.integers(5, size=len(fluxes.stems))), factors


def project_parts(
    forest: matrix_parts.RegionArrays,
    harvest: HarvestArrays,
    damage: DamageArrays,
    fluxes: matrix.FluxCoefficients,
    factors: Floats,
    shape: tuple[int, int],
    by_part: bool = False,
) -> tuple[Floats, ...]:
    """The kernel's flows and shortfall of one scenario, and with `by_part` the same flows of each part."""
    flows = np.empty((shape[0], 1, shape[1], factors.shape[-1]))
    shortfall = np.empty(flows.shape[1:])
    apart = matrix_parts.PartFlows(fluxes, np.empty((len(forest.parts.share) if by_part else 0, *flows[:, 0].shape)))
    matrix_parts.project_parts(forest, harvest, damage, fluxes, factors, flows, shortfall, 0, apart)
    return (flows[:, 0], shortfall[0], apart.flows) if by_part else (flows[:, 0], shortfall[0])


def linear_pools(
    random: np.random.Generator, count: int, shape: tuple[int, int, int, int]
) -> tuple[Floats, Floats, Floats, Floats]:
    """`count` pools with rates from 0.001 to 10 a year, under an inflow (input, scenario, year, draw)."""
    inputs, scenarios, _, draws = shape
    passed = random.random((count, count, draws)) / count * (1 - np.eye(count))[..., None]
    rates = (passed - np.eye(count)[..., None]) * 10 ** random.uniform(-3, 1, (count, draws))
    return rates, random.random((count, inputs)), random.random(shape), random.uniform(0, 50, (scenarios, count, draws))


def step_pools(rates: Floats, entry: Floats, inflow: Floats, state: Floats) -> tuple[Floats, Floats]:
    """The kernel's stock and emissions."""
    scenarios, years, draws = inflow.shape[1:]
    stock, emitted = np.zeros((scenarios, years + 1, draws)), np.zeros((scenarios, years, draws))
    pools.step_pools(rates, entry, inflow, state.copy(), stock, emitted)
    return stock, emitted


def demo_forest(draws: int) -> tuple[ForestModel, MatrixGrowth, KernelInputs]:
    """What a run gives the matrix kernel for the demo's inventory."""
    study = load_study({"inventory": synthetic_inventory()._asdict(), "projection": {}})
    model = prepare(study)
    growth = model.projection and model.projection.growth
    assert isinstance(growth, MatrixGrowth)
    values = Sampler.for_study(model.parameters, study).draw(0, draws)
    return model, growth, growth.inputs(values, model.start(values))
