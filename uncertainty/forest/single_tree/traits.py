"""What the kernel knows of each species: carbon, compartments and volume by size, largest size, and recruits."""

import functools

import numpy as np

from kernels.simd.lanes import Singles
from kernels.simd.single_math import MAX_EXPONENT
from kernels.single_tree.cohorts import BRANCHES_PER_STEM, LARGEST_DBH
from uncertainty.arrays import Floats, Indices
from uncertainty.coefficients import coefficient_rows, coefficient_table
from uncertainty.forest.biomass.zell_allometry import coefficient_parameter
from uncertainty.forest.defaults import SINGLE_TREE_DEFAULTS
from uncertainty.forest.single_tree.ages import age_at
from uncertainty.forest.species import group_column, group_number, mean_height_m, stem_volume_m3
from uncertainty.forest.trees import TreeModel

_WITH_HEIGHT = 3  # the type of Zell's functions of diameter and height


def species_traits(trees: TreeModel, species: Indices) -> Singles:
    """Return the traits (species, trait), in the order of the columns in `kernels.single_tree.cohorts`.

    Carbon per tree and the form factor are fitted to the study's own estimates for the trees of the last survey.
    """
    survey, survey_index = trees.inventory.latest, len(trees.inventory.surveys) - 1
    measured, own = trees.estimate(survey, survey_index), np.searchsorted(species, survey.trees["group"])
    dbh_cm, height_m, stems = (
        survey.measure("dbh_cm"),
        trees.curve.heights(survey, survey_index)[0],
        survey.measure("stems_per_ha"),
    )
    sizes, shape = (
        np.log([np.full(len(own), np.exp(1.0)), dbh_cm, height_m]).T,
        np.array([_zell(group) for group in species]),
    )
    roots = shape + np.outer(np.log(group_column("root_shoot_ratio")[species]), [1, 0, 0])
    carbon = [
        _power_functions(prior, own, sizes, pool.nominal, stems)
        for prior, pool in zip((shape, roots), (measured.above_ground, measured.below_ground), strict=True)
    ]
    supplied, computed = (
        np.bincount(own, stems * volume, len(species))
        for volume in (measured.volume.nominal, stem_volume_m3(species[own], dbh_cm, height_m))
    )
    form = group_column("form_factor")[species] * np.divide(
        supplied, computed, out=np.ones(len(species)), where=computed > 0
    )
    largest = coefficient_table("fabio_largest_sizes").set_index("group").loc[group_column("group")[species]]
    shares = [
        np.array([_per_stem(group, part) for group in species]) for part in ("branches", "dead_branches", "foliage")
    ]
    columns = [*carbon, *shares, largest["max_dbh_cm"], largest["max_height_m"], form]
    return np.ascontiguousarray(
        np.column_stack([*columns, *recruit(species, trees.inventory.threshold_cm)]), np.float32
    )


def without_crowns(traits: Singles) -> Singles:
    """Return the traits of trees whose whole carbon above ground counts as stem."""
    changed = traits.copy()
    changed[:, BRANCHES_PER_STEM:LARGEST_DBH] = np.tile([-MAX_EXPONENT, 0.0, 0.0], 3)
    return changed


def recruit(species: Indices, threshold_cm: float) -> tuple[Floats, Floats, Floats]:
    """Return the diameter (cm), height (m) and age of each species' recruits. A threshold above 7 cm enlarges them."""
    usual = np.full(len(species), SINGLE_TREE_DEFAULTS.value("recruit_dbh_cm"))
    dbh_cm = np.maximum(usual, threshold_cm)
    return (
        dbh_cm,
        SINGLE_TREE_DEFAULTS.value("recruit_height_m") * mean_height_m(species, dbh_cm) / mean_height_m(species, usual),
        age_at(dbh_cm),
    )


def _zell(group: int) -> Floats:
    """Return ln a, b and c of the above-ground biomass a d^b h^c (Zell 2008), scaled by the group's wood density."""
    function, density = group_column("zell_function")[group], group_column("basic_density_t_per_m3")
    ratio = density[group] / density[group_number(function)]
    return coefficient_parameter(function, _WITH_HEIGHT).distribution.point + np.array([np.log(ratio), 0, 0])


def _power_functions(prior: Floats, species: Indices, sizes: Floats, carbon: Floats, stems: Floats) -> Floats:
    """Fit carbon = a d^b h^c to each species' trees, and return (species, ln a or b or c).

    `sizes` is (tree, 1 or ln d or ln h). The exponents come from a weighted ridge regression of ln carbon that shrinks
    them towards the `prior`, and a preserves the species' total. A species without trees gets the prior, scaled to the
    level of the others.
    """
    fitted, held = prior.copy(), stems * carbon
    if not held.any():
        return np.tile([-MAX_EXPONENT, 0.0, 0.0], (len(prior), 1))
    fitted[:, 0] += np.log(held.sum() / (stems @ np.exp((prior[species] * sizes).sum(axis=1))))
    for number in np.unique(species[held > 0]):
        own = (species == number) & (held > 0)
        weight, x = held[own] / held[own].mean(), sizes[own, 1:]
        centred, residual = x - weight @ x / weight.sum(), np.log(carbon[own]) - x @ prior[number, 1:]
        fitted[number, 1:] += np.linalg.solve(centred.T * weight @ centred + np.eye(2), centred.T @ (weight * residual))
        fitted[number, 0] = np.log(held[own].sum() / (stems[own] @ np.exp(x @ fitted[number, 1:])))
    return fitted


def _per_stem(group: int, compartment: str) -> Floats:
    """ln a, b and c of a compartment's mass over the stem's (Böttcher et al. 2018, Table 3-2)."""
    functions, proxy = _compartment_functions(), group_column("compartments")[group]
    if (proxy, compartment) not in functions:
        return np.array([-MAX_EXPONENT, 0.0, 0.0])
    part, stem = functions[proxy, compartment], functions[proxy, "stem"]
    return np.array([np.log(part[0] / stem[0]), *(part[1:] - stem[1:])])


@functools.cache
def _compartment_functions() -> dict[tuple[str, str], Floats]:
    table = coefficient_table("fabio_compartments").set_index(["species", "compartment"])
    values = table[["a_kg", "dbh_exponent", "height_exponent"]].to_numpy(dtype=np.float64)
    return dict(zip(table.index, values, strict=True))


def turnover(species: Indices) -> Floats:
    """Return the yearly turnover (species, 3) of foliage, branches and roots (Böttcher et al. 2018, Table 3-3)."""
    rows = [coefficient_rows("fabio_litter_turnover")[proxy] for proxy in group_column("compartments")[species]]
    return np.array([[row[f"{part}_turnover_per_yr"] for part in ("foliage", "branch", "root")] for row in rows])
