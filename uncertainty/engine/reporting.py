"""The IPCC tables of a run, which need its draws."""

import xarray as xr

from uncertainty.engine.session import Session


def write_reporting_tables(session: Session, summary: xr.Dataset, draws: int) -> None:
    """Write the groups that the reporting tables are made from."""
