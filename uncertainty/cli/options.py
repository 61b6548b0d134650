"""Arguments that several commands share."""

from typing import Annotated

from typer import Argument, Option

Study = Annotated[str, Argument(metavar="STUDY", help="The study file.")]
Store = Annotated[str, Argument(metavar="STORE", help="A store that a run wrote.")]
Output = Annotated[str | None, Option("--output", "-o", metavar="STORE", help="A path or URL; by default in outputs/.")]
Draws = Annotated[int | None, Option(metavar="N", help="The number of draws, in place of the study's.")]
Seed = Annotated[int | None, Option(metavar="N", help="The seed, in place of the study's.")]
Workers = Annotated[int | None, Option(metavar="N", help="Start N worker processes in place of threads.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler's address or file.")]
Resume = Annotated[bool, Option("--resume", help="Finish or extend the store, computing only what is missing.")]
Force = Annotated[bool, Option("--force", help="Replace an existing store.")]
