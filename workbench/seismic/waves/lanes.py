"""Eight single-precision numbers as one value in a numba kernel.

A stencil touches too many arrays for the compiler to prove that they do not overlap, so it would not
vectorise the loop. These map straight to LLVM's vector type, which it lowers for any processor.
Nothing checks bounds: the caller pads its arrays.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import models, overload, register_model

intrinsic: Any = extending.intrinsic  # its own annotations count the typing context as an argument

LANES = 8
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="workbench_lanes")


_lanes = _Lanes()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, front_type: Any) -> None:
        super().__init__(manager, front_type, _VECTOR)


@intrinsic
def address(_typing: Any, array: Any) -> Any:
    """A pointer to the start of a contiguous float32 array. The caller keeps the array alive."""
    if array.dtype != types.float32 or array.layout != "C":
        return None

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return types.CPointer(types.float32)(array), emit


@intrinsic
def shifted(_typing: Any, pointer: Any, _index: Any) -> Any:
    """A pointer moved on, with its origin hidden by an empty instruction.

    The compiler then holds one running pointer and fixed offsets. It would otherwise set up a pointer
    for each term of a stencil, which costs as much as a short loop does.
    """

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        moved = builder.gep(arguments[0], [arguments[1]])
        return builder.asm(ir.FunctionType(moved.type, [moved.type]), "", "=r,0", [moved], side_effect=False)

    return pointer(pointer, types.intp), emit


def _at(builder: Any, pointer: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), _VECTOR.as_pointer())


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _lanes:
        return value
    index = ir.IntType(32)
    first = builder.insert_element(_VECTOR(None), context.cast(builder, value, kind, types.float32), index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, LANES)(None))


@intrinsic
def load(_typing: Any, pointer: Any, _index: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(_at(builder, *arguments), align=4)

    return _lanes(pointer, types.intp), emit


@intrinsic
def store(_typing: Any, pointer: Any, _index: Any, _value: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _at(builder, *arguments[:2]), align=4)

    return types.void(pointer, types.intp, _lanes), emit


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    """Give lanes an arithmetic operator, with each other and with scalars."""

    @intrinsic
    def apply(_typing: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            operands = (
                _spread(context, builder, *pair) for pair in zip(arguments, signature.args, strict=True)
            )
            return getattr(builder, instruction)(*operands, flags=("contract",))

        return _lanes(left, right), emit

    @overload(operation, jit_options={"forceinline": True})
    def choose(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        if _lanes in (left, right):
            return lambda left, right: apply(left, right)
        return None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
