"""The sums over the classes that the matrix model's routes need, kept in registers while the classes go by.

A pass over a group's classes has a fixed number of slots for each kind of stems. Routes that are multiples of each
other share a slot, and a group with more routes than slots takes further passes.
"""

import functools
import itertools
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from kernels.simd.lanes import REGISTER, WIDTH, Floats, Integers, address_of, broadcast_ir

_SLOTS_BY_KIND = (4, 10, 4, 2)  # standing, removed, died, arrived: what the usual routes need, and 32 registers hold
_KIND_OF_SLOT = np.repeat(np.arange(len(_SLOTS_BY_KIND)), _SLOTS_BY_KIND).tolist()
SLOTS = len(_KIND_OF_SLOT)
_SUMS = types.UniTuple(REGISTER, SLOTS)
_ROUNDING = 1e-14  # relative; rows that differ by less count as multiples


class FluxSlots(NamedTuple):
    """A route's sum is its `multiple` of its `slot`'s."""

    first_pass: Integers  # of each group, and one past the last
    weights: Floats  # (pass, class, slot)
    slot: Integers  # (route,), counted through the passes of its group
    multiple: Floats  # (route,)


def slots_for(first: Integers, kinds: Integers, per_stem: Floats) -> FluxSlots:
    """For the fields of `Routes`. The last few results are remembered."""
    return _slots(tuple(first.tolist()), tuple(kinds.tolist()), per_stem.astype(float).tobytes(), per_stem.shape[1])


@functools.lru_cache(maxsize=8)
def _slots(first: tuple[int, ...], kinds: tuple[int, ...], numbers: bytes, classes: int) -> FluxSlots:
    per_stem, passes, first_pass = np.frombuffer(numbers).reshape(-1, classes), [], [0]
    slot, multiple = np.zeros(len(kinds), dtype=np.int64), np.ones(len(kinds))
    for start, stop in itertools.pairwise(first):
        rows: list[list[Floats]] = [[] for _ in _SLOTS_BY_KIND]
        weights: dict[int, Floats] = {}
        for flux in range(start, stop):
            place, multiple[flux] = _entered(per_stem[flux], rows[kinds[flux]])
            turn, within = divmod(place, _SLOTS_BY_KIND[kinds[flux]])
            slot[flux] = number = turn * SLOTS + _KIND_OF_SLOT.index(kinds[flux]) + within
            weights.setdefault(number, per_stem[flux])
        table = np.zeros((max(weights, default=0) // SLOTS + 1, classes, SLOTS))
        for number, row in weights.items():
            table[number // SLOTS, :, number % SLOTS] = row
        passes.append(table)
        first_pass.append(first_pass[-1] + len(table))
    return FluxSlots(np.array(first_pass), np.concatenate(passes), slot, multiple)


def _entered(row: Floats, known: list[Floats]) -> tuple[int, float]:
    """The place of the `known` row of which this is a multiple, and that multiple. If there is none it joins them."""
    largest = np.abs(row).argmax()
    for place, other in enumerate(known):
        if other[largest]:
            multiple = row[largest] / other[largest]
            if (np.abs(multiple * other - row) <= _ROUNDING * np.abs(row)).all():
                return place, multiple
    known.append(row)
    return len(known) - 1, 1.0


@intrinsic
def no_sums(typing: Any) -> Any:
    """0 in every slot."""
    return _SUMS(), lambda context, *_: context.get_constant_null(_SUMS)


@intrinsic
def with_class(typing: Any, sums: Any, weights: Any, index: Any, stems: Any) -> Any:
    """Each slot's sum plus its weight, from `weights[index]` on, times the `stems` (a tuple by kind) that it counts."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, counts = address_of(context, builder, signature.args[1:3], values[1:3]), values[3]
        totals = []
        for slot, total in enumerate(cgutils.unpack_tuple(builder, values[0])):
            weight = broadcast_ir(builder, builder.load(cgutils.gep_inbounds(builder, first, slot)), REGISTER.width)
            product = builder.fmul(weight, builder.extract_value(counts, _KIND_OF_SLOT[slot]), flags=("contract",))
            totals.append(builder.fadd(total, product, flags=("contract",)))
        return context.make_tuple(builder, _SUMS, totals)

    return _SUMS(sums, weights, index, stems), generate


@intrinsic
def store_sums(typing: Any, array: Any, index: Any, sums: Any) -> Any:
    """Write each slot's sum to a row of `array` (slot, `WIDTH`), from `index` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = address_of(context, builder, signature.args[:2], values[:2])
        for slot, total in enumerate(cgutils.unpack_tuple(builder, values[2])):
            place = builder.bitcast(cgutils.gep_inbounds(builder, first, slot * WIDTH), total.type.as_pointer())
            builder.store(total, place, align=8)
        return context.get_dummy_value()

    return types.none(array, index, sums), generate
