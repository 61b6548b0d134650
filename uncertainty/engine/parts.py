"""Divide arrays of draws into parts, gather small parts into one task, and reduce them on a worker."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.core.cells import difference, pieces
from uncertainty.store.draws import DrawArray
from uncertainty.store.encoding import Box
from uncertainty.store.slabs import boxes, slabs

_NUMBERS_IN_A_TASK = 2**21  # some 40 ms of sorting, against 5 ms for scheduling a task


class ArrayPart(NamedTuple):
    """A box of cells in an array. With an `axis`, it stands for one index of that axis minus the first index."""

    array: DrawArray
    box: Box
    axis: int | None


def parts_of(array: DrawArray, whole: int, axis: int | None) -> Iterator[ArrayPart]:
    """Divide an array into parts that keep its last `whole` axes of cells undivided."""
    for box in boxes(array, whole):
        if axis is None:
            yield ArrayPart(array, box, None)
        else:
            yield from (
                ArrayPart(array, _at(box, axis, index), axis) for index in range(box[axis].start, box[axis].stop)
            )


def in_batches(parts: Sequence[ArrayPart], draws: int) -> list[list[ArrayPart]]:
    """Group the parts into tasks, the largest first, so that the workers finish at about the same time."""
    batches: list[list[ArrayPart]] = []
    held = math.inf
    for part in sorted(parts, key=_cells, reverse=True):
        if held + _cells(part) * draws > _NUMBERS_IN_A_TASK:
            batches.append([])
            held = 0
        batches[-1].append(part)
        held += _cells(part) * draws
    return batches


def reduce_parts(parts: Sequence[ArrayPart], draws: int, function: Callable[[Floats], Floats]) -> list[Floats]:
    """Apply `function` to the slabs of each part, and join each part's results along the cells."""
    return [_reduce(part, draws, function) for part in parts]


def _reduce(part: ArrayPart, draws: int, function: Callable[[Floats], Floats]) -> Floats:
    array, box, axis = part
    if axis is None:
        return np.concatenate([function(slab) for slab in slabs(array, box, draws)])
    if box[axis].start == 0:  # the first index minus itself
        cells = math.prod(side.stop - side.start for side in box)
        return np.repeat(function(np.zeros((1, *array.shape[len(box) : -1], draws))), cells, axis=0)
    pairs = zip(slabs(array, box, draws), slabs(array, _at(box, axis, 0), draws), strict=True)
    return np.concatenate(
        [function(difference(*some)) for pair in pairs for some in zip(*map(pieces, pair), strict=True)]
    )


def _cells(part: ArrayPart) -> int:
    return math.prod(side.stop - side.start for side in part.box) * math.prod(part.array.shape[len(part.box) : -1])


def _at(box: Box, axis: int, index: int) -> Box:
    return (*box[:axis], slice(index, index + 1), *box[axis + 1 :])
