"""The methods paragraph and the provenance table of a report."""

from uncertainty.errors import format_list
from uncertainty.reports.outline import ReportData
from uncertainty.reports.rounding import level
from uncertainty.store.layout import PRODUCT

_MOST_SOURCES = 20


def methods_paragraph(store: ReportData) -> str:
    """Join the models' sentences on their methods with the sentences on the simulation."""
    attrs, table = store.attrs, store.dataset("parameter_table").to_dataframe()
    varying = table[table["varies"]]
    sentences = ["The input data are synthetic."] if attrs["synthetic"] else []
    sentences += attrs["methods"]
    sources = format_list(varying["source"].unique(), _MOST_SOURCES)
    sentences.append(f"Uncertain parameters: {len(varying):,}" + (f", from the sources {sources}." if sources else "."))
    for correlation in attrs["study"].get("correlations", []):
        sentences.append(
            f"{format_list(correlation['parameters'])} have a rank correlation of {correlation['rank']:g}."
        )
    sentences += [sentence for supply in store.outline.methods for sentence in supply(store)]
    sentences.append(f"The software was {PRODUCT} {attrs['versions']['uncertainty']}.")
    return " ".join(sentences)


def provenance(store: ReportData) -> list[tuple[str, str]]:
    """List what is needed to repeat the run and to recognise its inputs, as pairs of item and value."""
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
