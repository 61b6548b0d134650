"""Sparse linear programmes, solved by HiGHS with a warm start from the previous basis."""

from collections.abc import Sequence
from typing import NamedTuple

import highspy
import numpy as np
from scipy import optimize, sparse

from uncertainty.arrays import Floats
from uncertainty.errors import RunError

# Devex pricing (1), since the default spends longer on the edge weights of a given basis than on improving it.
_OPTIONS: dict[str, bool | int | str] = {
    "output_flag": False,
    "threads": 1,
    "solver": "simplex",
    "simplex_dual_edge_weight_strategy": 1,
}
_INFEASIBLE = 2  # a status of `milp`


class LinearProgramme(NamedTuple):
    """Maximise gain · x with row_lower ≤ matrix x ≤ row_upper and lower ≤ x ≤ upper."""

    gain: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats


class WarmStartLP:
    """A solver for a series of linear programmes with the same columns. Rows have names, and may come and go."""

    def __init__(self) -> None:
        self._basis: highspy.HighsBasis | None = None
        self._binding: dict[int, highspy.HighsBasisStatus] = {}

    @property
    def binding(self) -> list[int]:
        """The names of the rows that the next programme must keep, so that the basis stays valid."""
        return list(self._binding)

    def solve(self, programme: LinearProgramme, names: Sequence[int]) -> Floats | None:
        """Return the optimal x, or None if the programme is infeasible. `names` has one entry for each row."""
        highs, basic = highspy.Highs(), highspy.HighsBasisStatus.kBasic
        for option, value in _OPTIONS.items():
            highs.setOptionValue(option, value)
        _load(programme, highs)
        if self._basis is not None:
            self._basis.row_status = [self._binding.get(name, basic) for name in names]
            highs.setBasis(self._basis)
        highs.run()
        if highs.getNumRow() != len(names) or highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return solve_cold(programme)
        self._basis = highs.getBasis()
        rows = zip(names, self._basis.row_status, strict=True)
        self._binding = {name: status for name, status in rows if status != basic}
        return np.array(highs.getSolution().col_value)


def solve_cold(programme: LinearProgramme) -> Floats | None:
    """Solve without a basis, through SciPy. This is the fallback when a warm start finds no optimum."""
    result = optimize.milp(
        -programme.gain,
        constraints=(programme.matrix, programme.row_lower, programme.row_upper),
        bounds=optimize.Bounds(programme.lower, programme.upper),
    )
    if result.status == _INFEASIBLE:
        return None
    if not result.success:
        raise RunError(f"HiGHS did not solve the programme: {result.message}")
    return np.asarray(result.x)


def _load(programme: LinearProgramme, highs: highspy.Highs) -> None:
    gain, matrix, row_lower, row_upper, lower, upper = programme
    highs.addCols(len(gain), -gain, lower, upper, 0, np.zeros(len(gain), np.int32), np.zeros(0, np.int32), np.zeros(0))
    highs.addRows(len(row_lower), row_lower, row_upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
