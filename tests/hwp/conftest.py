"""Small synthetic statistics, and the models evaluated without a cluster."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from kernels.simd.lanes import padded
from uncertainty.api.planning import make_plan
from uncertainty.hwp.chain import HarvestClasses, prepare_chain
from uncertainty.sampling.overrides import with_overrides
from uncertainty.sampling.sampler import Sampler
from uncertainty.study.loading import load_study

# Production, import and export. The domestic shares are 3/4 of roundwood, 1/2 of pulp and 4/5 of recovered paper.
FLOWS = {
    "sawnwood": ("m3", 1000, 300, 100),
    "panels": ("m3", 500, 100, 200),
    "paper": ("t", 400, 200, 100),
    "industrial_roundwood": ("m3", 4000, 1000, 1000),
    "wood_pulp": ("t", 200, 150, 50),
    "recovered_paper": ("t", 100, 20, 20),
}


@pytest.fixture(scope="session")
def faostat(reference_data):
    return str(reference_data / "faostat" / "Forestry_E_Europe_NOFLAG_germany_austria.csv")


@pytest.fixture(scope="session")
def statistics():
    """A plain table in which all flows follow `course(year)`."""

    def table(yearly_factor=lambda year: 1.0, years=range(2000, 2020), **items):
        rows = [
            (year, item, unit, *(amount * yearly_factor(year) for amount in amounts))
            for item, (unit, *amounts) in (FLOWS | items).items()
            for year in years
        ]
        return pd.DataFrame(rows, columns=["year", "item", "unit", "production", "import", "export"])

    return table


@pytest.fixture(scope="session")
def simulate():
    """A study's `central` results and `draws`, labelled, with its `values` and `info`."""

    def evaluate(study, draws=1):
        plan = make_plan(load_study(study))
        values = plan.simulator.sampler.draw(0, draws)
        results, outputs = plan.simulator.evaluate(values, draws), plan.simulator.model.outputs
        coords = {name: list(labels) for output in outputs for name, labels in output.coords.items()}
        return SimpleNamespace(
            central=xr.Dataset({o.name: (list(o.coords), plan.central[o.name]) for o in outputs}, coords),
            draws=xr.Dataset({o.name: ([*o.coords, "draw"], results[o.name]) for o in outputs}, coords),
            values=values,
            info=plan.info,
            findings=" ".join(finding.message for finding in plan.info.findings),
            simulator=plan.simulator,
        )

    return evaluate


@pytest.fixture(scope="session")
def country(simulate, statistics):
    """`simulate` for keys of `[products]`, by default on constant statistics of the three groups."""

    def evaluate(draws=1, study=None, **keys):
        products = {"activity": statistics(), "carbon_factors": "aggregate", "approach": "production", **keys}
        return simulate({"products": products, **(study or {})}, draws)

    return evaluate


@pytest.fixture(scope="session")
def chain():
    """A forest's chain, with `values` for some draws or else the point values, and `follow` for a harvest."""

    def prepare(products=None, *, years=range(2020, 2050), draws=0, per_hectare=False, **sections):
        study = load_study({"products": products or {"detail": "group"}, **sections})
        species = np.array(["spruce", "larch", "beech", "birch"])
        classes = HarvestClasses(species, np.array([1, 1, 0, 0], bool), np.array([32.5, 12.5, 42.5, 5]), per_hectare)
        prepared = prepare_chain(study, classes, years)
        sampler = Sampler.for_study(with_overrides(prepared.parameters, study)[0], study)
        values = {name: padded(v) for name, v in (sampler.draw(0, draws) if draws else sampler.central()).items()}

        def follow(carbon, volume=None, reference=None):
            """The harvest is (stream, year) or (scenario, stream, year), the same in all draws."""
            shape = (len(study.scenarios), len(prepared.streams), len(years), len(values["initial_stock_ratio"]))
            volume = 4 * np.asarray(carbon) if volume is None else volume
            carbon, volume = (np.broadcast_to(np.asarray(a, float)[..., None], shape) for a in (carbon, volume))
            first = carbon[0, :, 0] if reference is None else np.full(shape[1::2], reference)
            return prepared.run(values, carbon, volume, first)

        return SimpleNamespace(prepared=prepared, streams=prepared.streams, values=values, follow=follow)

    return prepare
