"""Sparse linear programmes, solved by SciPy's HiGHS, each from the basis of the one before."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse

from uncertainty.arrays import Floats
from uncertainty.errors import RunError

try:  # SciPy's public functions cannot start from a basis
    from scipy.optimize._highspy._core import HighsBasisStatus, HighsModelStatus, _Highs
except ImportError:
    _Highs = None

# Devex pricing (1), since the default takes longer to weigh a given basis than to improve it.
_OPTIONS = {"output_flag": False, "threads": 1, "solver": "simplex", "simplex_dual_edge_weight_strategy": 1}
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
    """Solves a series of programmes with the same columns. Rows are known by their names, and may come and go."""

    def __init__(self) -> None:
        self._basis: Any = None
        self._binding: dict[int, Any] = {}

    @property
    def binding(self) -> list[int]:
        """The rows that the next programme must keep, for the basis to hold."""
        return list(self._binding)

    def solve(self, programme: LinearProgramme, names: Sequence[int]) -> Floats | None:
        """The best x, or none if the programme is infeasible."""
        if _Highs is not None:
            highs, loose = _Highs(), HighsBasisStatus.kBasic
            for option, value in _OPTIONS.items():
                highs.setOptionValue(option, value)
            _load(programme, highs)
            if self._basis is not None:
                self._basis.row_status = [self._binding.get(name, loose) for name in names]
                highs.setBasis(self._basis)
            highs.run()
            if highs.getNumRow() == len(names) and highs.getModelStatus() == HighsModelStatus.kOptimal:
                self._basis = highs.getBasis()
                rows = zip(names, self._basis.row_status, strict=True)
                self._binding = {name: status for name, status in rows if status != loose}
                return np.array(highs.getSolution().col_value)
        return solve_cold(programme)


def solve_cold(programme: LinearProgramme) -> Floats | None:
    """The same through SciPy's public function, which has the last word where a start from a basis fails."""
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


def _load(programme: LinearProgramme, highs: Any) -> None:
    gain, matrix, row_lower, row_upper, lower, upper = programme
    highs.addCols(len(gain), -gain, lower, upper, 0, np.zeros(len(gain), np.int32), [], [])
    highs.addRows(len(row_lower), row_lower, row_upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
