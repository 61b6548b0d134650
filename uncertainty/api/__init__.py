"""The public functions; each command of `cli` calls the one of its name."""
