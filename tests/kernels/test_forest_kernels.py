import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from benchmarks import forest_inputs as ours
from benchmarks.twins import forest as twins
from benchmarks.twins import forest_parts
from kernels.matrix.flux_slots import slots_for
from kernels.matrix.projection import STANDING, FluxCoefficients, Transitions
from kernels.simd.lanes import WIDTH

seeds, lengths, tiles = st.integers(0, 999), st.integers(1, 6), st.integers(1, 2)


@given(seeds, st.integers(1, 600), lengths, lengths, lengths, tiles)
@example(0, 1, 1, 1, 1, 1)
def test_tree_biomass_equals_its_twin(seed, trees, totals, deviations, terms, tiles):
    random = np.random.default_rng(seed)
    tree_groups = ours.random_tree_groups(random, trees, totals, deviations, terms)
    inputs = tree_groups, random.normal(0, 0.2, (deviations, tiles * WIDTH)), totals
    np.testing.assert_allclose(ours.relative_totals(*inputs), twins.relative_totals(*inputs), rtol=1e-10, atol=1e-10)


@given(seeds, lengths, lengths, lengths, lengths, st.integers(1, 30), tiles)
@example(0, 1, 1, 1, 1, 1, 1)
def test_matrix_model_equals_its_twin(seed, groups, classes, flows, fluxes, years, tiles):
    forest = ours.class_model(np.random.default_rng(seed), (groups, classes, tiles * WIDTH), flows, fluxes)
    inputs = *forest, (flows, years)
    np.testing.assert_allclose(ours.project_classes(*inputs), twins.project_classes(*inputs), rtol=1e-10, atol=1e-10)


@given(seeds, lengths, lengths, lengths, st.integers(0, 3), st.integers(1, 20), tiles, st.booleans())
@example(0, 1, 1, 1, 0, 1, 1, False)
@example(0, 3, 2, 4, 1, 5, 2, True)
def test_matrix_model_in_parts_equals_its_twin(seed, parts, groups, classes, agents, years, tiles, by_part):
    shape = parts, groups, classes, tiles * WIDTH
    inputs = *ours.model_in_parts(np.random.default_rng(seed), shape, (4, 8, years), agents), (4, years), by_part
    for actual, expected in zip(ours.project_parts(*inputs), forest_parts.project_parts(*inputs), strict=True):
        np.testing.assert_allclose(actual, expected, rtol=1e-9, atol=1e-9)


@given(seeds, lengths, lengths, lengths, st.integers(1, 30), tiles)
@example(0, 1, 1, 1, 1, 1)
def test_linear_pools_equal_scipys_exponential_and_emit_what_they_lose(seed, pools, inputs, scenarios, years, tiles):
    system = ours.linear_pools(np.random.default_rng(seed), pools, (inputs, scenarios, years, tiles * WIDTH))
    for actual, expected in zip(ours.step_pools(*system), twins.step_pools(*system), strict=True):
        np.testing.assert_allclose(actual, expected, rtol=1e-10, atol=1e-10)


def stems_by_year(stems, removal, stay, ingrowth, years, basal_area=0.0, cap=1.0, uncrowded=0.5):
    def lanes(values):
        return np.repeat(np.array(values, dtype=float)[None, ..., None], WIDTH, axis=-1)

    n = len(stems)
    rates = Transitions(
        lanes(removal),
        lanes([0] * n),
        1 - lanes(stay),
        lanes(ingrowth),
        np.full(WIDTH, cap),
        np.full(WIDTH, uncrowded),
        np.full(WIDTH, cap),
        np.zeros((3, WIDTH)),
        np.ones(WIDTH),
        np.ones(WIDTH),
        np.ones((1, 4, WIDTH)),
    )
    fluxes = FluxCoefficients(np.array([0, n]), np.full(n, STANDING), np.eye(n), np.zeros(n, dtype=int), np.arange(n))
    return ours.project_classes(lanes(stems), rates, np.full(n, basal_area), fluxes, lanes(1), (n, years))[..., 0]


def test_one_step_is_equation_2_13_and_not_the_misprinted_2_36():
    stems = stems_by_year([100, 60, 20], [0.1, 0.1, 0.2], [0.8, 0.75, 1], 15, years=2)
    np.testing.assert_allclose(stems[:, 1], [87, 58.5, 29.5])


def test_stems_reach_the_closed_form_equilibrium():
    growth = np.array([[0.8, 0, 0], [0.2, 0.75, 0], [0, 0.25, 1]])
    expected = np.linalg.solve(np.eye(3) - growth * [0.9, 0.9, 0.8], [15, 0, 0])
    stems = stems_by_year([100, 60, 20], [0.1, 0.1, 0.2], [0.8, 0.75, 1], 15, years=300)
    np.testing.assert_allclose(stems[:, -1], expected)


@pytest.mark.parametrize(("start", "expected"), [(250, 250 + 40 * 0.75), (1000, 1000), (1250, 1000)])
def test_ingrowth_follows_free_space_and_what_exceeds_the_cap_dies(start, expected):
    assert stems_by_year([start], [0], [1], 40, years=2, basal_area=0.05, cap=50.0)[0, 1] == pytest.approx(expected)


def test_crowding_kills_a_share_of_the_last_years_growth_that_rises_with_the_square():
    stems = stems_by_year([600], [0], [1], 500, years=3, basal_area=0.05, cap=50.0, uncrowded=30.0)[0]
    np.testing.assert_allclose(stems, [600, 600 + 200, 800 - 0.5**2 * 200 + 100])  # at 40 m²/ha, half way to the cap


@pytest.mark.parametrize(("departure", "slots"), [(0.0, 1), (1e-12, 2)])
def test_only_fluxes_that_are_multiples_of_each_other_share_a_sum(departure, slots):
    stems, rates, basal_area, _, factors = ours.class_model(np.random.default_rng(0), (1, 3, WIDTH), 1, 1)
    per_stem = np.array([[0.3, 0.0, 0.7]]) * [[1.0], [-0.1], [0.0]] + [[0, 0, 0], [0, departure, 0], [0, 0, 0]]
    fluxes = FluxCoefficients(np.array([0, 3]), np.full(3, STANDING), per_stem, np.zeros(3, dtype=int), np.arange(3))
    assert len(set(slots_for(*fluxes[:3]).slot)) == slots
    flows = ours.project_classes(stems, rates, basal_area, fluxes, factors, (3, 1))
    np.testing.assert_allclose(flows[:, 0], per_stem @ stems[0] * factors, rtol=1e-14)


def test_pools_skip_only_what_is_zero_in_the_whole_tile():
    rates, entry, inflow, state = ours.linear_pools(np.random.default_rng(0), 4, (1, 1, 5, 2 * WIDTH))
    rates[:2, 2:, 1:] = 0.0  # but for the first draw, the later pools pass nothing back
    rates[..., -1], inflow[..., -1], state[..., -1] = rates[..., 1], inflow[..., 1], state[..., 1]
    system = rates, entry, inflow, state
    for actual, expected in zip(ours.step_pools(*system), twins.step_pools(*system), strict=True):
        np.testing.assert_allclose(actual, expected, rtol=1e-10, atol=1e-10)
        np.testing.assert_array_equal(actual[..., -1], actual[..., 1])
