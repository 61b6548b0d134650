"""Wood products of a synthetic country."""

import numpy as np
import pandas as pd

from uncertainty.hwp.items import items

_SEED = 7
_YEARS = np.arange(1961, 2021)
_LAST_OLD_YEAR = 1994  # compressed fibreboard is then split in two, as in FAOSTAT

# Invented: production in the last year (thousand m³ or t), its yearly growth, and import and export as shares of it.
_COURSES = {
    "sawnwood_coniferous": (6000, 0.012, 0.20, 0.35),
    "sawnwood_non_coniferous": (400, -0.004, 0.45, 0.30),
    "veneer": (60, 0.0, 0.60, 0.30),
    "plywood": (200, 0.005, 1.20, 0.40),
    "particle_board": (2200, 0.028, 0.25, 0.35),
    "fibreboard_compressed": (900, 0.035, 0.20, 0.35),
    "hardboard_hdf": (350, 0.035, 0.20, 0.35),
    "mdf": (550, 0.035, 0.20, 0.35),
    "insulating_board_ldf": (150, 0.015, 0.30, 0.25),
    "paper": (4500, 0.025, 0.40, 0.50),
    "industrial_roundwood": (15000, 0.011, 0.20, 0.08),
    "wood_pulp": (1200, 0.012, 0.70, 0.25),
    "recovered_paper": (2800, 0.04, 0.25, 0.15),
}


def files() -> dict[str, str]:
    """The statistics as a plain table."""
    random = np.random.default_rng(_SEED)
    cycle = np.convolve(random.normal(0, 0.05, len(_YEARS) + 3), np.full(4, 0.5), mode="valid")
    frames = []
    for item, (last, growth, imported, exported) in _COURSES.items():
        level = last * (1 + growth) ** (_YEARS - _YEARS[-1]) * np.exp(cycle)
        shares = {"production": 1.0, "import": imported, "export": exported}
        flows = {flow: np.round(level * s * random.lognormal(0, 0.03, len(_YEARS)), 1) for flow, s in shares.items()}
        frame = pd.DataFrame({"area": "Synthetic country", "year": _YEARS, "item": item})
        frame = frame.assign(unit=f"1000 {items()[item].unit}", **flows)
        if item == "fibreboard_compressed":
            frame = frame[frame.year <= _LAST_OLD_YEAR]
        elif item in items()["fibreboard_compressed"].replaced_by:
            frame = frame[frame.year > _LAST_OLD_YEAR]
        frames.append(frame)
    return {"synthetic-statistics.csv": pd.concat(frames).to_csv(index=False, lineterminator="\n")}
