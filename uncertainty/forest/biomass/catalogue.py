"""The published equations by name."""

import functools

from uncertainty.forest.biomass import de_nfi, fabio, factors, klein_schulz, zell
from uncertainty.forest.biomass.bounds import bounded
from uncertainty.forest.biomass.equation import BiomassEquation, BiomassSettings, DryMass, TreeComponent, TreeSizes

ZELL = BiomassEquation("zell-2008", "Zell's (2008) functions", zell.allometric, uses_densities=True)
SUPPLIED = BiomassEquation("supplied", "the supplied values", zell.supplied)
RATIO = BiomassEquation("ratio", "ratios of root to shoot (Klein & Schulz 2012)", factors.root_ratio)
# It has the name of `RATIO`, whose model error it takes.
SUPPLIED_ROOTS = BiomassEquation(RATIO.name, "the supplied ratios of root to shoot", factors.supplied_roots)


@functools.cache
def published_equations(component: TreeComponent) -> dict[str, BiomassEquation]:
    """Return the published equations for one component of the tree, by name."""
    return {equation.name: equation for equation in (_to_roots() if component == "roots" else _above_ground())}


def _above_ground() -> list[BiomassEquation]:
    quoted = [
        BiomassEquation(
            name,
            f"the function{'s' if len(rows) > 1 else ''} of {next(iter(rows.values()))['source'].partition(', Eq')[0]}",
            bounded("above_ground", functools.partial(klein_schulz.quoted_function, "above_ground", name)),
            groups=tuple(rows),
        )
        for name, rows in klein_schulz.functions("above_ground").items()
    ]
    return [
        ZELL,
        BiomassEquation(
            "zell-2008-volume",
            "Zell's (2008) volume expansion times wood density",
            bounded("above_ground", zell.expanded_volume),
            uses_densities=True,
        ),
        BiomassEquation(
            "de-nfi",
            "the German inventory's functions (Riedel & Kändler 2017)",
            bounded("above_ground", de_nfi.above_ground),
        ),
        BiomassEquation(
            "fabio",
            "FABio's functions by compartment (Böttcher et al. 2018)",
            bounded("above_ground", fabio.above_ground),
        ),
        BiomassEquation(
            "burschel-1993",
            "the expansion factors of Burschel et al. (1993), which include the roots",
            factors.burschel,
            includes_roots=True,
            uses_densities=True,
        ),
        BiomassEquation(
            "ipcc-2006", "the IPCC's (2006) temperate expansion factors", factors.ipcc_expansion, per_stand=True
        ),
        *quoted,
        SUPPLIED,
    ]


def _to_roots() -> list[BiomassEquation]:
    return [
        RATIO,
        BiomassEquation(
            "klein-schulz-2012", "the ratios and the function for oak of Klein & Schulz (2012)", _ratio_but_for_oak
        ),
        BiomassEquation("de-nfi", "the German inventory's root functions", bounded("roots", de_nfi.roots)),
        BiomassEquation("fabio", "FABio's root functions (Böttcher et al. 2018)", bounded("roots", fabio.roots)),
        BiomassEquation(
            "dieter-elsasser-2002",
            "the stand-level function of Dieter & Elsasser (2002), plot by plot",
            factors.stand_roots,
            per_stand=True,
        ),
        BiomassEquation(
            "ipcc-2006", "the IPCC's (2006) temperate ratios, plot by plot", factors.ipcc_roots, per_stand=True
        ),
    ]


def _ratio_but_for_oak(sizes: TreeSizes, settings: BiomassSettings) -> DryMass:
    """Predict roots as Klein & Schulz (2012) do: by a function of diameter for oak, and otherwise by a ratio."""
    if sizes.group_value("group") in klein_schulz.functions("roots")["klein-schulz-2012"]:
        function = functools.partial(klein_schulz.quoted_function, "roots", "klein-schulz-2012")
        return bounded("roots", function)(sizes, settings)
    return factors.root_ratio(sizes, settings)
