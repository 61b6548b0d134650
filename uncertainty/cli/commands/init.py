"""`uncertainty init`."""

import shlex
from typing import Annotated

from typer import Argument, Option

import uncertainty


def command(
    folder: Annotated[str, Argument(metavar="DIR", help="The folder to write into.")],
    example: Annotated[str, Option(metavar="NAME", help="The example to start from.")] = "demo",
) -> None:
    """Write DIR/study.toml with its data, as a start for your own study."""
    study = shlex.quote(str(uncertainty.init(folder, example)))
    print(f"Wrote {study}. Next:\n  uncertainty check {study}\n  uncertainty run {study}")
