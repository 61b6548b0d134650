"""`Lanes`: a value in each of `WIDTH` draws, held in vector registers.

A kernel reads like scalar code, with `+ - * /` and comparisons acting on all lanes at once. It is vector
code by construction, and lanes never mix, so a draw's result does not depend on its neighbours.
The last axis of every array that `load` and `store` touch is contiguous and a multiple of `WIDTH` long.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

from kernels.options import step

WIDTH = 32

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Lanes: TypeAlias = Any  # exists only inside compiled code

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_WORDS = ir.VectorType(ir.IntType(64), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)


class _VectorType(types.Type):
    def __init__(self, name: str) -> None:
        super().__init__(name=name)


_LANES, _MASK = _VectorType("Lanes"), _VectorType("Mask")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _DOUBLES if numba_type == _LANES else _FLAGS)


def _spread(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    """A number copied to every lane; lanes pass through."""
    if numba_type == _LANES:
        return value
    number = context.cast(builder, value, numba_type, types.float64)
    first = builder.insert_element(_DOUBLES(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)([0] * WIDTH))


def _lowered(result: Any, arguments: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """The typing and code of an operation whose arguments are lanes, masks or numbers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(v if t == _MASK else _spread(context, builder, v, t) for v, t in pairs))

    return result(*arguments), generate


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    parts = zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in parts]
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(pointer, _DOUBLES.as_pointer())


def _addressable(array: Any, index: Any) -> bool:
    return bool(array.layout == "C" and array.dtype == types.float64 and array.ndim == len(index))


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """`load(array, (..., lane))`: the `WIDTH` values from `lane` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return (_LANES(array, index), generate) if _addressable(array, index) else None


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """`store(array, (..., lane), value)`: write the `WIDTH` values from `lane` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _spread(context, builder, values[2], value)
        builder.store(lanes, _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return (types.none(array, index, value), generate) if _addressable(array, index) else None


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """The same number in every lane."""
    return _lowered(_LANES, (number,), lambda builder, lanes: lanes)


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes where a comparison holds, `other` elsewhere."""
    return _lowered(_LANES, (mask, chosen, other), lambda builder, m, a, b: builder.select(m, a, b))


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    """Square root, lane by lane."""

    def emit(builder: Any, lanes: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
        root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f64")
        return builder.call(root, [lanes])

    return _lowered(_LANES, (value,), emit)


def bitwise(emit: Callable[[Any, Any, Callable[[int], Any]], Any]) -> Any:
    """An operation on the 64 bits of each lane; `emit` gets the builder, the words and a constant maker."""

    def on_words(builder: Any, lanes: Any) -> Any:
        words = emit(builder, builder.bitcast(lanes, _WORDS), lambda number: _WORDS([number] * WIDTH))
        return builder.bitcast(words, _DOUBLES)

    return intrinsic(lambda typing, value: _lowered(_LANES, (value,), on_words))


def _define(result: Any, emit: Callable[..., Any], *operators: Any) -> None:
    operation = intrinsic(lambda typing, left, right: _lowered(result, (left, right), emit))

    def resolve(left, right):  # type: ignore[no-untyped-def]  # numba compares this signature with the lambda's
        numeric = all(side == _LANES or isinstance(side, types.Number) for side in (left, right))
        return (lambda left, right: operation(left, right)) if numeric and _LANES in (left, right) else None

    for each in operators:
        overload(each, jit_options={"forceinline": True})(resolve)


_FUSE = ("contract",)
_define(_LANES, lambda builder, a, b: builder.fadd(a, b, flags=_FUSE), operator.add, operator.iadd)
_define(_LANES, lambda builder, a, b: builder.fsub(a, b, flags=_FUSE), operator.sub, operator.isub)
_define(_LANES, lambda builder, a, b: builder.fmul(a, b, flags=_FUSE), operator.mul, operator.imul)
_define(_LANES, lambda builder, a, b: builder.fdiv(a, b), operator.truediv, operator.itruediv)
_define(_MASK, lambda builder, a, b: builder.fcmp_ordered("<", a, b), operator.lt)
_define(_MASK, lambda builder, a, b: builder.fcmp_ordered(">", a, b), operator.gt)
_define(_MASK, lambda builder, a, b: builder.fcmp_ordered("==", a, b), operator.eq)


@step
def add_to(array: Floats, index: tuple[int, ...], value: Lanes) -> None:
    """`array[index] += value` on the lanes."""
    store(array, index, load(array, index) + value)


@step
def at_least(value: Lanes, floor: Lanes) -> Lanes:
    """The larger of the two; a NaN in `value` stays."""
    return where(value < floor, floor, value)


@step
def at_most(value: Lanes, ceiling: Lanes) -> Lanes:
    """The smaller of the two; a NaN in `value` stays."""
    return where(value > ceiling, ceiling, value)


@step
def tiles(array: Floats) -> range:
    """The first lane of each tile on the last axis of `array`."""
    if array.shape[-1] % WIDTH:
        raise ValueError("The draw axis must be padded to whole tiles.")
    return range(0, array.shape[-1], WIDTH)


def padded(array: Floats) -> Floats:
    """A contiguous array whose last axis is filled up to whole tiles by repeating the last draw."""
    missing = -array.shape[-1] % WIDTH
    if missing:
        array = np.concatenate([array, np.repeat(array[..., -1:], missing, axis=-1)], axis=-1)
    return np.require(array, dtype=np.float64, requirements=["C", "W"])
