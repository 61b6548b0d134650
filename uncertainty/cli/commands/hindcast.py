"""`uncertainty hindcast`."""

from typing import Any

import uncertainty
from uncertainty.cli import options


@options.computing
def command(study: options.Study, output: options.Output = None, draws: options.Draws = None, **shared: Any) -> None:
    """Test the projection's band against later surveys."""
    from uncertainty.cli.results import present

    present(uncertainty.hindcast(study, output, draws=draws, **shared))
