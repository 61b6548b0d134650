"""`uncertainty optimize`."""

from typing import Any

import uncertainty
from uncertainty.cli import options


@options.computing
def command(study: options.Study, output: options.Output = None, draws: options.Draws = None, **shared: Any) -> None:
    """Find the best harvest at each carbon price, with its bands."""
    from uncertainty.cli.results import present

    present(uncertainty.optimize(study, output, draws=draws, **shared))
