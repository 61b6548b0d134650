import numpy as np
import pytest
from scipy import optimize, special

from uncertainty.forest.biomass.allometry_fit import fit_allometry

BETA = np.array([np.log(0.06), 2.0, 0.7])


def weighed(random, groups, trees, group_cv, power=0.8):
    """Synthetic trees whose scatter is 10 % at 300 kg."""
    group = np.repeat(np.arange(groups), trees)
    ln_dbh = random.uniform(np.log(12), np.log(60), group.size)
    design = np.column_stack([np.ones(group.size), ln_dbh, 1.2 + 0.6 * ln_dbh + random.normal(0, 0.15, group.size)])
    mean = np.exp(design @ BETA)
    level = 1 + random.normal(0, group_cv, groups)[group]
    return design, mean * level + random.normal(0, 30 * (mean / 300) ** power), group


def test_without_groups_it_is_weighted_nonlinear_least_squares():
    design, mass, group = weighed(np.random.default_rng(1), 1, 200, 0)
    fit = fit_allometry(design, mass, group)
    sd = fit.predicted**fit.variance_power
    beta, covariance = optimize.curve_fit(lambda x, *b: np.exp(x @ b), design, mass, BETA, sigma=sd)
    np.testing.assert_allclose(fit.coefficients, beta, atol=1e-4)
    np.testing.assert_allclose(fit.covariance, covariance, rtol=1e-3)
    assert fit.group_cv is None


def test_it_separates_groups_from_trees_and_finds_the_power_of_the_variance():
    fit = fit_allometry(*weighed(np.random.default_rng(2), 150, 12, 0.12))
    assert fit.group_cv == pytest.approx(0.12, rel=0.15)
    assert fit.variance_power == pytest.approx(0.8, abs=0.04)
    assert fit.tree_cv == pytest.approx(0.1 * (np.exp(np.log(fit.predicted).mean()) / 300) ** -0.2, rel=0.05)
    assert (abs(fit.coefficients - BETA) < 3 * np.sqrt(np.diag(fit.covariance))).all()


def test_the_interval_for_another_forest_holds_95_percent_of_them():
    random, tree, held = np.random.default_rng(3), np.log([np.e, 30, 25]), []
    for _ in range(60):
        fit = fit_allometry(*weighed(random, 8, 10, 0.1))
        half = 1.96 * np.sqrt(tree @ fit.covariance @ tree + fit.new_group_cv**2)
        lower, upper = np.expm1(tree @ (fit.coefficients - BETA) + np.array([-half, half]))
        held.append(special.ndtr(upper / 0.1) - special.ndtr(lower / 0.1))
    assert np.mean(held) == pytest.approx(0.95, abs=0.025)


def test_computed_masses_and_sizes_without_spread_are_refused():
    design, mass, group = weighed(np.random.default_rng(4), 1, 20, 0)
    with pytest.raises(ValueError, match="computed"):
        fit_allometry(design, np.exp(design @ BETA), group)
    with pytest.raises(ValueError, match="vary too little"):
        fit_allometry(design[:, [0, 1, 1]], mass, group)
