"""One module per benchmark, with `run()` yielding its rows. `ON_REQUEST = True` keeps it out of the default run."""
