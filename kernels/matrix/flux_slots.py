"""The sums over the diameter classes that the matrix model's fluxes need, kept in registers.

A pass over a group's classes has a fixed number of slots for each state of the stems (standing, removed, died and
arrived). Fluxes that are multiples of each other share a slot. A group with more fluxes than slots takes more passes.
"""

import functools
import itertools
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from kernels.simd.lanes import REGISTER, WIDTH, Floats, Integers, address_of, broadcast_ir

_SLOTS_BY_STATE = (4, 10, 4, 2)  # standing, removed, died, arrived: what the usual fluxes need, and 32 registers hold
_STATE_OF_SLOT = np.repeat(np.arange(len(_SLOTS_BY_STATE)), _SLOTS_BY_STATE).tolist()
SLOTS = len(_STATE_OF_SLOT)
_SUMS = types.UniTuple(REGISTER, SLOTS)
_ROUNDING = 1e-14  # relative; rows that differ by less count as multiples


class FluxSlots(NamedTuple):
    """The assignment of fluxes to slots. The sum of a flux is `multiple` times the sum in its `slot`."""

    first_pass: Integers  # of each group, and one past the last
    weights: Floats  # (pass, class, slot)
    slot: Integers  # (flux,), counted through the passes of its group
    multiple: Floats  # (flux,)


def slots_for(first: Integers, stem_states: Integers, per_stem: Floats) -> FluxSlots:
    """Assign the fluxes of a `FluxCoefficients` to slots. The last few results are cached."""
    return _slots(
        tuple(first.tolist()), tuple(stem_states.tolist()), per_stem.astype(float).tobytes(), per_stem.shape[1]
    )


@functools.lru_cache(maxsize=8)
def _slots(first: tuple[int, ...], stem_states: tuple[int, ...], numbers: bytes, classes: int) -> FluxSlots:
    per_stem, passes, first_pass = np.frombuffer(numbers).reshape(-1, classes), [], [0]
    slot, multiple = np.zeros(len(stem_states), dtype=np.int64), np.ones(len(stem_states))
    for start, stop in itertools.pairwise(first):
        rows: list[list[Floats]] = [[] for _ in _SLOTS_BY_STATE]
        weights: dict[int, Floats] = {}
        for flux in range(start, stop):
            place, multiple[flux] = _find_or_append(per_stem[flux], rows[stem_states[flux]])
            pass_index, within = divmod(place, _SLOTS_BY_STATE[stem_states[flux]])
            slot[flux] = number = pass_index * SLOTS + _STATE_OF_SLOT.index(stem_states[flux]) + within
            weights.setdefault(number, per_stem[flux])
        table = np.zeros((max(weights, default=0) // SLOTS + 1, classes, SLOTS))
        for number, row in weights.items():
            table[number // SLOTS, :, number % SLOTS] = row
        passes.append(table)
        first_pass.append(first_pass[-1] + len(table))
    return FluxSlots(np.array(first_pass), np.concatenate(passes), slot, multiple)


def _find_or_append(row: Floats, known: list[Floats]) -> tuple[int, float]:
    """Return the index of the `known` row of which `row` is a multiple, and the multiple; append a new row."""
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
    """Return a sum of 0 for every slot."""
    return _SUMS(), lambda context, *_: context.get_constant_null(_SUMS)


@intrinsic
def with_class(typing: Any, sums: Any, weights: Any, index: Any, stems: Any) -> Any:
    """Add one diameter class to each slot's sum: its weight, from `weights[index]` on, times its `stems`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, counts = address_of(context, builder, signature.args[1:3], values[1:3]), values[3]
        totals = []
        for slot, total in enumerate(cgutils.unpack_tuple(builder, values[0])):
            weight = broadcast_ir(builder, builder.load(cgutils.gep_inbounds(builder, first, slot)), REGISTER.width)
            product = builder.fmul(weight, builder.extract_value(counts, _STATE_OF_SLOT[slot]), flags=("contract",))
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
