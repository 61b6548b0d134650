"""The example `pure-stands` for each species, beside the stands of Klein & Schulz (2012, section 6.1)."""

import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import uncertainty
from benchmarks.measure import Row
from uncertainty.api.planning import make_plan
from uncertainty.arrays import Floats
from uncertainty.examples.pure_stands import PLANTED, SPECIES
from uncertainty.study.loading import load_study

DRAWS = 1024
# Table 56, t C/ha at 100 and at 180 years: in trees and dead wood, in products, avoided, and their sum.
_EFFECTS = {
    "spruce": ((156.6, 60.5, 192.9, 410.0), (124.8, 72.8, 467.5, 665.0)),
    "douglas_fir": ((137.9, 139.3, 337.8, 615.1), (230.3, 112.9, 644.6, 987.9)),
    "pine": ((156.9, 33.0, 117.8, 307.6), (89.5, 63.7, 339.6, 492.9)),
    "beech": ((141.1, 33.4, 121.6, 296.1), (73.5, 25.4, 344.0, 442.9)),
    "oak": ((107.1, 13.6, 96.0, 216.7), (47.6, 52.7, 251.0, 351.2)),
}
_HARVEST_M3 = {"spruce": 1971, "douglas_fir": 2688, "pine": 1500, "beech": 1494, "oak": 1153}  # Table 55
_INCREMENT = {"spruce": "15.3", "douglas_fir": "21.7", "pine": "near beech's", "beech": "9.7", "oak": "7.7"}
_PEAK = {"spruce": 180, "beech": 200}
_LIVING_M3 = {"spruce": "85 % of 1,520", "beech": "84 % of 1,023"}
_UNMANAGED = {"spruce": ("about 400", "15", "about 50"), "beech": ("about 330", "16", "from the start")}


def run() -> Iterator[Row]:
    """Medians with 95 % bands. The published figures are comparisons, not targets."""
    with tempfile.TemporaryDirectory() as folder:
        path = uncertainty.init(Path(folder) / "stands", "pure-stands")
        study = tomllib.loads(path.read_text(encoding="utf-8"))
        for species in SPECIES:
            tables = {
                key: path.parent / f"synthetic_{name}.csv" for key, name in (("plots", "plots"), ("trees", species))
            }
            yield from _compared(species, study | {"inventory": study["inventory"] | tables})


def _compared(species: str, study: dict[str, object]) -> Iterator[Row]:
    simulator = make_plan(load_study(study)).simulator
    results = simulator.evaluate(simulator.sampler.draw(0, DRAWS), DRAWS)
    coords = next(output.coords for output in simulator.model.outputs if output.name == "stock")
    ages, unmanaged, managed = np.array(coords["year"]) - PLANTED, *range(len(coords["scenario"]))
    pools = dict(zip(coords["pool"], results["stock"].swapaxes(0, 1), strict=True))
    forest, total = (
        pools["total"] - pools["products"],
        results["total_effect"] + pools["total"][:, :1],
    )  # since planting
    terms = {
        "forest": forest,
        "products": pools["products"],
        "avoided": results["cumulative_substitution"],
        "sum": total,
    }
    for age, published in zip((100, 180), _EFFECTS[species], strict=True):
        for (term, values), theirs in zip(terms.items(), published, strict=True):
            yield _row(f"{species}, managed, {term} at {age} years, t C/ha", values[managed, age - ages[0]], theirs)
    volume, increment = (results[f"{name}_by_reporting_group"][managed].sum(axis=0) for name in ("volume", "increment"))
    mean = (volume[0] + increment[ages < 100].sum(axis=0)) / 100
    yield _row(f"{species}, managed, mean increment to 100 years, m³/ha/yr", mean, _INCREMENT[species], 1)
    timber = results["harvest"][managed, :-1].sum(axis=0)
    yield _row(f"{species}, managed, felled in 180 years, m³/ha", timber, _HARVEST_M3[species])
    died = volume[0] + increment[:-1].sum(axis=0) - timber - volume[-1]
    yield _row(f"{species}, managed, died in 180 years, m³/ha", died, "")
    yield _row(
        f"{species}, managed, most carbon in the forest, t C/ha", forest[managed].max(axis=0), _PEAK.get(species)
    )
    stock, dead, overtaking = _UNMANAGED.get(species, ("", "", ""))
    yield _row(f"{species}, unmanaged at 180 years, t C/ha", total[unmanaged, -1], stock)
    yield _row(f"{species}, of that dead wood, %", 100 * pools["dead_wood"][unmanaged, -1] / total[unmanaged, -1], dead)
    standing = results["volume_by_reporting_group"][unmanaged, :, -1].sum(axis=0)
    yield _row(f"{species}, unmanaged, living at 180 years, m³/ha", standing, _LIVING_M3.get(species))
    behind = total[managed] <= total[unmanaged]
    last = np.where(behind, ages[:, None], 0).max(axis=0)
    yield _row(f"{species}, age from which management stays ahead (181: not by 180)", last + 1.0, overtaking)
    yield Row(f"{species}, draws in which management is ahead at 180 years", f"{1 - behind[-1].mean():.0%}")


def _row(work: str, draws: Floats, published: object, digits: int = 0) -> Row:
    median, low, high = (f"{value:,.{digits}f}" for value in np.quantile(draws, [0.5, 0.025, 0.975]))
    return Row(work, f"{median} ({low} to {high})", f"published: {published}" if published else "")
