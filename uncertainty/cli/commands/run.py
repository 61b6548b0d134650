"""`uncertainty run`."""

import uncertainty
from uncertainty.cli import options


def command(
    study: options.Study,
    output: options.Output = None,
    draws: options.Draws = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resume: options.Resume = False,
    force: options.Force = False,
) -> None:
    """Run a study into a Zarr store, with an HTML report beside it."""
    from uncertainty.cli.results import present

    result = uncertainty.run(
        study,
        output,
        draws=draws,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        resume=resume,
        force=force,
        progress=True,
    )
    present(result)
