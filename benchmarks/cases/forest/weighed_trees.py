"""How often each biomass equation's 95 % interval holds weighed trees, and the totals of left-out studies."""

from collections.abc import Iterator

from benchmarks.measure import Row
from benchmarks.weighed_trees import reference_folder, validation_table
from uncertainty.forest.biomass.model_error import default_error

ON_REQUEST = True


def run() -> Iterator[Row]:
    """Yield a row for each equation and species, and a row that compares the errors with the shipped table."""
    table = validation_table(reference_folder())
    for row in table.dropna(subset="studies_held").itertuples():
        work = f"{row.part.replace('_', ' ')}, {row.equation}, {row.species}"
        if not row.with_heights:
            work += ", no heights"
        measured = (
            f"bias {100 * row.bias:+.0f} %, error {100 * row.cv:.0f} %, scatter {100 * row.tree_cv:.0f} %; holds "
            f"{row.studies_held:.0f} of {row.studies} studies and {100 * row.trees_held / row.trees:.0f} % of "
            f"{row.trees:.0f} trees: {row.verdict}"
        )
        yield Row(work, measured, "about 95 %", None if row.verdict == "too few" else row.verdict != "misses")
    stale = sum(
        default_error(row["part"], row["equation"], row["species"], row["with_heights"])[column] != row[column]
        for row in table.to_dict("records")
        for column in ("cv", "tree_cv", "verdict")
    )
    yield Row("default errors that differ from these", str(stale), "0", not stale)
