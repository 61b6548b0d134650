"""`uncertainty screen`."""

from typing import Annotated, Any

from typer import Option

import uncertainty
from uncertainty.cli import options


@options.computing
def command(
    study: options.Study,
    method: Annotated[
        str, Option(metavar="morris|sobol", help="Morris sorts out many factors cheaply; Sobol' splits the variance.")
    ],
    output: options.Output = None,
    by: Annotated[str, Option(metavar="source|parameter", help="What counts as a factor.")] = "source",
    draws: Annotated[
        int | None, Option(metavar="N", help="Draws for each factor; by default 64 for morris and 1024 for sobol.")
    ] = None,
    **shared: Any,
) -> None:
    """Find the inputs that make the bands, for every output, year and scenario."""
    from uncertainty.cli.results import present

    unchecked: dict[str, Any] = {"method": method, "by": by}  # `screen` refuses unknown ones, with a suggestion
    present(uncertainty.screen(study, output, draws=draws, **unchecked, **shared))
