"""`uncertainty.fit`."""

import io
import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from uncertainty.api.new_files import write_files
from uncertainty.errors import InputError, format_list
from uncertainty.forest.biomass.allometry_fit import FEWEST_GROUPS, AllometryFit, fit_allometry
from uncertainty.forest.biomass.equation import TreeComponent
from uncertainty.forest.biomass.model_error import untested_error
from uncertainty.forest.biomass.own import COEFFICIENTS, refuse_implausible
from uncertainty.forest.biomass.weighed_trees import WeighedTreeColumns, WeighedTrees, read_weighed
from uncertainty.forest.defaults import FOREST_DEFAULTS
from uncertainty.forest.inventory.drafting.mapping import quoted
from uncertainty.tables.source import TableSource

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ENDINGS = {"above_ground": "-above", "roots": "-roots"}  # of a function's name
_ENOUGH_GROUPS = 5
_ODD_RESIDUAL = 4.0  # standard deviations


@dataclass(frozen=True)
class FittedFunction:
    """One species' function."""

    name: str  # in the study
    part: TreeComponent
    trees: WeighedTrees
    fit: AllometryFit

    @property
    def model_cv(self) -> float:
        """The error that a forest's trees share. Few groups can agree by chance, so it has a floor."""
        assumed = untested_error(self.part, self.trees.height_m is not None)["cv"]
        enough = self.fit.group_cv is not None and len(self.trees.group_names) >= _ENOUGH_GROUPS
        return min(max(self.fit.new_group_cv or 0.0, FOREST_DEFAULTS.cv("wood_density") if enough else assumed), 1.0)

    @property
    def block(self) -> str:
        """The function, and its use for the species, as text for a study file."""
        trees, fit, groups = self.trees, self.fit, len(self.trees.group_names)
        ranges = {"dbh_range_cm": trees.dbh_cm, "height_range_m": trees.height_m}
        between = f"assumed: it takes {FEWEST_GROUPS} groups of several trees to estimate it"
        if fit.group_cv is not None:
            between = f"{fit.group_cv:.3f} between the {groups} groups, widened for their number"
        reference = f"fitted to {len(trees.dbh_cm):,} weighed trees" + f" in {groups:,} groups" * (groups > 1)
        lines = [
            f"[biomass.own.{self.name}]",
            *(f"{key} = {value!r}" for key, value in zip(COEFFICIENTS, fit.coefficients.tolist(), strict=False)),
            "covariance = [",
            *(f"    {row!r}," for row in ((fit.covariance + fit.covariance.T) / 2).tolist()),
            "]",
            f"model_cv = {self.model_cv:.3f}  # {between}",
            f"tree_cv = {min(fit.tree_cv, 1.0):.3f}  # the sd grows as mass to the power {fit.variance_power:.2f}",
            *(f"{key} = {[float(v.min()), float(v.max())]}" for key, v in ranges.items() if v is not None),
            f"reference = {quoted(reference)}",
            "",
            f"[biomass.species.{quoted(trees.species)}]",
            f"{'roots' if self.part == 'roots' else 'functions'} = {quoted(self.name)}",
        ]
        return "\n".join(lines) + "\n"

    def figure(self) -> "Figure":
        """The diagnostic plots."""
        from uncertainty.forest.biomass.fit_figure import fit_figure

        trees = self.trees
        title = f"{trees.species}, {self.part.replace('_', ' ')}: {len(trees.dbh_cm):,} weighed trees"
        return fit_figure(title, self.fit, trees.dbh_cm, trees.mass_kg, np.array(trees.group_names))


@dataclass(frozen=True)
class Fitted:
    """The functions by species, and what was left out or looks odd."""

    functions: dict[str, FittedFunction]
    notes: list[str]

    @property
    def block(self) -> str:
        """All functions, ready to be pasted at the end of a study file."""
        return "\n".join(function.block for function in self.functions.values())

    def write(self, output: str | PathLike[str], *, force: bool = False) -> list[Path]:
        """Write the block to a TOML file and each function's plots beside it, and return their paths."""
        path = Path(output)
        if path.suffix.lower() != ".toml":
            raise InputError(f"{path}: the block is TOML. End the name with .toml.")
        files = {path: self.block.encode()}
        for function in self.functions.values():
            picture = io.BytesIO()
            function.figure().savefig(picture, format="png", dpi=120)
            files[path.with_name(f"{path.stem}-{function.name.removesuffix(_ENDINGS[function.part])}.png")] = (
                picture.getvalue()
            )
        write_files(files, force=force)
        return list(files)


def fit(
    table: str | PathLike[str] | pd.DataFrame | dict[str, Any],
    *,
    species: str | None = None,
    roots: bool = False,
    dbh: str = "dbh_cm",
    height: str | None = None,
    mass: str | None = None,
    group: str | None = None,
    min_dbh_cm: float = 0.0,
) -> Fitted:
    """Fit mass = factor · dbh^b · height^c to the weighed trees of each species in a table.

    `dbh`, `height`, `mass` and `group` name columns; "" for `height` or `group` fits without it. `table` may carry
    the reading options of any table in a study.
    """
    try:
        source = TableSource.model_validate(table)
    except ValidationError as invalid:
        faults = (f"{'.'.join(map(str, fault['loc']))} {fault['msg']}".strip() for fault in invalid.errors())
        raise InputError(f"the table of trees: {'; '.join(faults)}") from None
    part: TreeComponent = "roots" if roots else "above_ground"
    headers = WeighedTreeColumns(dbh, mass or ("root_kg" if roots else "biomass_kg"), height, group)
    samples, notes = read_weighed(source, headers, species, min_dbh_cm)
    functions: dict[str, FittedFunction] = {}
    for sample in samples:
        try:
            result = fit_allometry(sample.design, sample.mass_kg, sample.group)
            refuse_implausible(result.coefficients, part, (sample.dbh_cm.min(), sample.dbh_cm.max()))
        except ValueError as error:
            place = f"{source.path or 'the DataFrame'}, {sample.species}"
            raise InputError(f"{place}: {str(error).rstrip('.')}. Check the columns and their units.") from None
        name = "-".join(re.findall("[a-z0-9]+", sample.species.lower()[:40])) or "species"
        if any(name + _ENDINGS[part] == other.name for other in functions.values()):
            name += f"-{len(functions) + 1}"
        functions[sample.species] = FittedFunction(name + _ENDINGS[part], part, sample, result)
        if (groups := len(sample.group_names)) < _ENOUGH_GROUPS:
            notes.append(
                f"{sample.species}: {groups} group(s) say little about another forest, so model_cv is a guess. "
                f"It takes {_ENOUGH_GROUPS} or more studies or stands."
            )
        if (odd := abs(result.residuals) > _ODD_RESIDUAL).any():
            notes.append(
                f"{sample.species}: check line {format_list(sample.lines[odd])}, more than {_ODD_RESIDUAL:g} standard "
                "deviations from the fit. Such trees were kept."
            )
    return Fitted(functions, notes)
