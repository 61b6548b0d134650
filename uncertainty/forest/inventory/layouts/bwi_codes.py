"""The codes of the Bundeswaldinventur, which its federal and its state layouts share."""

import numpy as np
from numpy.typing import NDArray

from uncertainty.forest.inventory.raw_survey import TreeStatus
from uncertainty.tables.table import Table

TIMBERLAND = (1, 2, 3, 5)  # `Wa`; 3 is unstocked for the time being
OTHER_LAND = (0, 4)
ACCESSIBLE = 1
THRESHOLD_CM = 7.0
_STATUS = {  # `Pk`; a tree that was not found (9) counts as harvested
    TreeStatus.LIVE: (0, 1),
    TreeStatus.REMOVED: (2, 3, 9, 12),
    TreeStatus.DEAD: (4, 5),
    TreeStatus.EXCLUDED: (6, 7, 8, 10, 11, 1111, 2002, 2007, 2008, 2012),
}


def read_status(table: Table) -> NDArray[np.int8]:
    """Read the column `Pk` as a `TreeStatus`."""
    codes = table.numbers("Pk")
    status = np.select([np.isin(codes, group) for group in _STATUS.values()], list(_STATUS), -1)
    table.refuse((status < 0) & ~np.isnan(codes), "Pk", "{value} is not a status of the BWI. Mend it.")
    return np.where(status < 0, TreeStatus.EXCLUDED, status).astype(np.int8)


def observed(table: Table) -> NDArray[np.bool_]:
    """Mark the corners (plots) that are accessible timberland, or are known not to be timberland."""
    land, access = (table.numbers(column, required=False) for column in ("Wa", "Begehbar"))
    return (np.isin(land, TIMBERLAND) & (access == ACCESSIBLE)) | np.isin(land, OTHER_LAND)


def forest_share(table: Table) -> NDArray[np.float64]:
    """Return 1 for a corner on timberland, and 0 for any other."""
    return np.isin(table.numbers("Wa"), TIMBERLAND).astype(np.float64)
