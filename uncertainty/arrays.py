"""The names of the array types. In an array of draws, the draw is the last axis."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Numbers: TypeAlias = NDArray[Any]
Flags: TypeAlias = Any  # an array of booleans; NumPy types its `any` as such an array or a single boolean
Labels: TypeAlias = Sequence[str] | Sequence[int] | Sequence[float]
"""The coordinates along one dimension."""
