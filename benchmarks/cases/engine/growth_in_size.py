"""How the whole command's time and memory grow with the draws, the plots and the years."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row, Usage
from benchmarks.synthetic_study import run_study, write_inventory, write_study

USUAL = {"draws": 10_000, "plots": 6_000, "years": 40}
_LEAST = {"draws": 32, "plots": 200, "years": 1}
_TIMES, _MOST_TIME, _MOST_MEMORY = 10, 11, 1.2


def run() -> Iterator[Row]:
    """Starting up takes the same time at any size, which flatters the ratio, so that is also given without it."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _usage(folder, _LEAST | {"draws": 4096, "years": USUAL["years"]})  # compiles
        fixed, usual = _usage(folder, _LEAST).seconds, _usage(folder, USUAL)
        size = ", ".join(f"{number:,} {what}" for what, number in USUAL.items())
        yield Row(f"matrix study, 5 scenarios, {size}", f"{usual.seconds:.1f} s; the smallest study {fixed:.1f} s")
        for what, number in USUAL.items():
            larger = _usage(folder, USUAL | {what: _TIMES * number})
            ratio, net = larger.seconds / usual.seconds, (larger.seconds - fixed) / (usual.seconds - fixed)
            measured = f"{ratio:.1f} × the time; {net:.1f} × that beyond the smallest study's"
            yield Row(f"{_TIMES} times the {what}", measured, f"at most {_MOST_TIME} ×", ratio <= _MOST_TIME)
            if what == "draws":
                measured = f"{larger.peak_gb:.2f} GB against {usual.peak_gb:.2f} GB"
                flat = larger.peak_gb <= _MOST_MEMORY * usual.peak_gb
                yield Row(f"{_TIMES} times the draws: memory", measured, f"at most {_MOST_MEMORY} ×", flat)


def _usage(root: Path, size: dict[str, int]) -> Usage:
    if not (folder := root / str(size["plots"])).exists():
        write_inventory(folder, size["plots"])
    write_study(folder, size["years"])
    return run_study(folder, size["draws"])
