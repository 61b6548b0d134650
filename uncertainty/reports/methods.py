"""How the results were made, in words and as a record."""

from collections.abc import Mapping

import xarray as xr

from uncertainty.errors import format_list
from uncertainty.reports.rounding import level
from uncertainty.store.layout import PRODUCT
from uncertainty.store.reader import StoreReader

_MOST_SOURCES = 20


def methods_paragraph(store: StoreReader, summary: Mapping[str, xr.DataArray]) -> str:
    """The model's own sentences, then those on the simulation."""
    attrs, table = store.attrs, store.dataset("parameter_table").to_dataframe()
    varying = table[table["varies"]]
    sentences = ["The input data are synthetic."] * attrs["synthetic"] + list(attrs["methods"])
    sources = format_list(varying["source"].unique(), _MOST_SOURCES)
    sentences.append(f"Uncertain parameters: {len(varying):,}" + (f", from the sources {sources}." if sources else "."))
    for correlation in attrs["study"].get("correlations", []):
        sentences.append(
            f"{format_list(correlation['parameters'])} have a rank correlation of {correlation['rank']:g}."
        )
    if summary:
        tail = (1 - attrs["confidence"]) / 2
        sentences.append(
            f"Their errors were propagated by Monte Carlo simulation with {attrs['draws']:,} draws "
            f"(seed {attrs['seed']}). Each draw fixes every parameter once, for all years and scenarios, and totals "
            "and differences are formed within the draw. An estimate is the result with all parameters at their "
            f"point values. Its {level(attrs['confidence'])} interval runs from the {level(tail)} to the "
            f"{level(1 - tail)} quantile of the draws."
        )
    if "balance_error" in summary and summary["balance_error"].attrs["role"] == "diagnostic":
        error = summary["balance_error"]
        size = float(abs(error.sel(statistic=["lower", "upper"])).max())
        unit = "" if error.attrs["units"] == "1" else f" {error.attrs['units']}"
        sentences.append(f"The carbon balance error of that range of draws is at most {size:.1e}{unit}.")
    sentences.append(f"The software was {PRODUCT} {attrs['versions']['uncertainty']}.")
    return " ".join(sentences)


def provenance(store: StoreReader) -> list[tuple[str, str]]:
    """What is needed to repeat the run and to recognise its inputs."""
    attrs = store.attrs
    return [
        *attrs["facts"].items(),
        ("Created", attrs["created"]),
        *([("Draws", f"{attrs['draws']:,}")] if "draws" in attrs else []),
        ("Seed", str(attrs["seed"])),
        ("Confidence level", level(attrs["confidence"])),
        *((f"SHA-256 of {key}", checksum) for key, checksum in attrs["input_checksums"].items()),
        ("Versions", ", ".join(f"{name} {version}" for name, version in attrs["versions"].items())),
    ]
