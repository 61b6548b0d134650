"""A national category table from study file to page, and the demo's reports."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import Row, command_usage, within

CATEGORIES, DRAWS = 500, 100_000

_STUDY = f"""[run]
synthetic = true
draws = {DRAWS}

[categories]
table = "categories.csv"
unit = "kt"
"""


def write_category_study(folder: Path) -> Path:
    """A synthetic table: a tenth of the rows are sinks, and the factors above 50 % are lognormal."""
    random = np.random.default_rng(1)
    base = random.lognormal(5, 2, CATEGORIES) * np.where(random.random(CATEGORIES) < 0.1, -1, 1)
    factor = random.choice([2, 5, 10, 30, 50, 100], CATEGORIES)
    columns = {
        "category": [f"category {number}" for number in range(CATEGORIES)],
        "gas": random.choice(["CO2", "CH4", "N2O"], CATEGORIES),
        "base_year": base,
        "latest_year": base * random.lognormal(-0.1, 0.3, CATEGORIES),
        "activity_uncertainty_pct": random.choice([1, 3, 5, 10, 20], CATEGORIES),
        "factor_uncertainty_pct": factor,
        "factor_distribution": np.where(factor > 50, "lognormal", "normal"),
    }
    pd.DataFrame(columns).to_csv(folder / "categories.csv", index=False)
    (folder / "study.toml").write_text(_STUDY, encoding="utf-8")
    return folder / "study.toml"


def run() -> Iterator[Row]:
    """Whole commands, with their imports."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        study = str(write_category_study(folder))
        command_usage("run", study, "-o", "first.zarr", "--draws", "4096", folder=folder)  # compiles
        usage = command_usage("run", study, folder=folder)
        yield within(f"{CATEGORIES} categories, {DRAWS:,} draws, with the page", usage, 10, 1.5)
        command_usage("demo", folder=folder)
        for ending, work in ((".html", "page"), (".xlsx", "workbook"), (".csv", "CSV table")):
            usage = command_usage("report", "outputs/demo.zarr", "-o", f"report{ending}", folder=folder)
            yield within(f"The demo's {work}", usage, 5, 1.5)
