"""Five scenarios in one study against five studies, and the Bavarian example beside the published results."""

import tempfile
import tomllib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import uncertainty
from benchmarks import forest_inputs as ours
from benchmarks.measure import Row, against_twin, best_seconds
from benchmarks.twins import forest_parts as twins

# Klein & Schulz (2012), section 5.2 and Table 52, in Mt C: trees, dead wood, new products, substitution, total effect.
PUBLISHED = {
    "as_before": (421, 6.4, 59.1, 191, 348),
    "expected": (389, 5.9, 58.5, 208, 332),
    "full_increment": (304, 4.6, 78.8, 231, 289),
    "no_harvest_realistic": (538, 100.2, 0, 0, 309),
    "no_harvest_optimistic": (642, 80, 0, 0, 395),
}
_QUANTITIES = ("trees", "dead wood", "new products", "substitution", "total effect")


def run() -> Iterator[Row]:
    """Whole runs of the example `bavaria-scenarios`, without the analyses of sensitivity, once compiled."""
    forest = (*ours.model_in_parts(np.random.default_rng(1), (4, 5, 24, 256), (30, 22, 20), 3), (30, 20))
    work = "matrix model in parts, 4 × 5 × 24 classes × 20 years × 256 draws"
    yield against_twin(work, partial(ours.project_parts, *forest), partial(twins.project_parts, *forest), 4)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        study = tomllib.loads(uncertainty.init(folder, "bavaria-scenarios").read_text(encoding="utf-8"))
        study["inventory"] = {key: str(folder / file) for key, file in study["inventory"].items()}
        study["run"]["sensitivity"] = False

        def seconds(scenarios: dict[str, Any]) -> float:
            own = study | {"scenarios": scenarios}
            return best_seconds(lambda: uncertainty.run(own, folder / "run.zarr", force=True), 1)

        uncertainty.run(study, folder / "run.zarr", draws=64)
        apart = sum(seconds({label: keys}) for label, keys in study["scenarios"].items())
        together = seconds(study["scenarios"])
        measured = f"{together:.1f} s against {apart:.1f} s"
        yield Row("Five scenarios together against five runs, 10,000 draws", measured, "less", together < apart)
        yield from _beside_published(uncertainty.open_store(folder / "run.zarr").draws)


def _beside_published(draws: xr.Dataset) -> Iterator[Row]:
    last = draws[["stock", "cumulative_substitution", "total_effect"]].sel(year=2042).load() / 1e6
    pools = (["above_ground", "below_ground"], ["dead_wood"], ["products"])
    arrays = [*(last.stock.sel(pool=own).sum("pool") for own in pools), last.cumulative_substitution, last.total_effect]
    for scenario, figures in PUBLISHED.items():
        for quantity, array, published in zip(_QUANTITIES, arrays, figures, strict=True):
            if published:
                yield Row(f"{scenario}, {quantity} in 2042, Mt C", _band(array.sel(scenario=scenario)), f"{published}")
        if scenario != "as_before":
            more = last.total_effect.sel(scenario=scenario) - last.total_effect.sel(scenario="as_before")
            measured = f"{_band(more)}; above 0 in {float((more > 0).mean()):.0%}"
            yield Row(
                f"{scenario} less as_before, total effect", measured, f"{figures[-1] - PUBLISHED['as_before'][-1]}"
            )


def _band(draws: xr.DataArray) -> str:
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975])
    return f"{median:.0f} ({low:.0f} to {high:.0f})"
