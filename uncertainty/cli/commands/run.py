"""`uncertainty run`."""

from typing import Any

import uncertainty
from uncertainty.cli import options


@options.computing
def command(
    study: options.Study,
    output: options.Output = None,
    draws: options.Draws = None,
    **shared: Any,
) -> None:
    """Run a study into a Zarr store, with an HTML report beside it."""
    from uncertainty.cli.results import present

    result = uncertainty.run(study, output, draws=draws, **shared)
    present(result)
