"""Teach Numba our two types: an array as a pointer and a length, and a State as a pointer to its table."""

import functools
import operator
from typing import Any

from llvmlite import ir
from numba import from_dtype, types
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from ehsp.kernels.bits import bit_count, lowest_bit, only_bit
from ehsp.kernels.foreign import call_method
from ehsp.kernels.mode import MODE
from ehsp.kernels.state import DTYPES

WORD, C_INT, POINTER = ir.IntType(64), ir.IntType(32), ir.PointerType()
SCALARS = {int: types.int64, bool: types.boolean, float: types.float64, None: types.none}


class ArrayType(types.Type):  # type: ignore[misc]
    def __init__(self, stored: Any) -> None:
        self.stored = stored
        # Elements widen as they are read, so that kernels know one integer type.
        self.element = types.float64 if stored == types.float64 else types.int64
        super().__init__(f"flat_{stored}")


class StateType(types.Type):  # type: ignore[misc]
    def __init__(self, state: Any) -> None:
        self.layout = state.field_layout
        super().__init__(f"{state.__module__}.{state.__name__}")


@functools.cache
def numba_type(kind: Any) -> Any:
    if kind in SCALARS:
        return SCALARS[kind]
    return ArrayType(from_dtype(DTYPES[kind])) if kind in DTYPES else StateType(kind)


class ArrayModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, array: ArrayType) -> None:
        super().__init__(manager, array, [("data", types.voidptr), ("length", types.int64)])


class Fields(AttributeTemplate):  # type: ignore[misc]
    key = StateType

    def generic_resolve(self, state: StateType, name: str) -> Any:
        return numba_type(state.layout[name][1]) if name in state.layout else None


def _type_array_operation(operation: Any, typed: Any) -> None:
    def generic(_self: Any, arguments: Any, _keywords: Any) -> Any:
        return typed(arguments[0]) if isinstance(arguments[0], ArrayType) else None

    infer_global(operation)(type("ArrayOperation", (AbstractTemplate,), {"generic": generic}))


def _never_aliases_others(access: Any, builder: Any, family: str) -> Any:
    """Tell LLVM that a store to one family of memory leaves the others alone."""
    node = builder.module.add_metadata
    kind = node([family, node(["ehsp"]), WORD(0)])
    access.set_metadata("tbaa", node([kind, kind, WORD(0)]))
    return access


def _address(builder: Any, base: Any, index: Any, element: Any) -> Any:
    """An opaque pointer, whichever kind Numba keeps `base` in."""
    address = builder.gep(base, [index], inbounds=True, source_etype=element)
    address.type = POINTER
    return address


def _slot(builder: Any, table: Any, slot: int) -> Any:
    return _address(builder, table, WORD(slot), WORD)


def _constant_slot(builder: Any, table: Any, slot: int, held: Any) -> Any:
    value = builder.load(_slot(builder, table, slot), typ=held)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _get_field(context: Any, builder: Any, state: StateType, table: Any, name: str) -> Any:
    slot, kind = state.layout[name]
    field = numba_type(kind)
    if isinstance(field, StateType):
        return _constant_slot(builder, table, slot, context.get_value_type(types.voidptr))
    if isinstance(field, ArrayType):
        array = context.get_value_type(field)(None)
        array = builder.insert_value(
            array, _constant_slot(builder, table, slot, context.get_value_type(types.voidptr)), 0
        )
        return builder.insert_value(array, _constant_slot(builder, table, slot + 1, WORD), 1)
    held = types.float64 if kind is float else types.int64
    value = builder.load(_slot(builder, table, slot), typ=context.get_value_type(held))
    return context.cast(builder, _never_aliases_others(value, builder, f"{state}.{name}"), held, field)


def _set_field(context: Any, builder: Any, typed: Any, arguments: Any, name: str) -> None:
    state, given = typed.args
    slot, kind = state.layout[name]
    held = {float: types.float64, int: types.int64, bool: types.int64}[kind]
    place = _slot(builder, arguments[0], slot)
    store = builder.store(context.cast(builder, arguments[1], given, held), place)
    _never_aliases_others(store, builder, f"{state}.{name}")


def _element(context: Any, builder: Any, stored: Any, array: Any, index: Any) -> Any:
    if MODE == "checked":
        with builder.if_then(builder.icmp_unsigned(">=", index, builder.extract_value(array, 1)), likely=False):
            context.call_conv.return_user_exc(builder, IndexError, ("out of bounds",))
    return _address(builder, builder.extract_value(array, 0), index, stored)


def _get_item(context: Any, builder: Any, typed: Any, arguments: Any) -> Any:
    array = typed.args[0]
    stored = context.get_value_type(array.stored)
    value = builder.load(_element(context, builder, stored, *arguments), typ=stored)
    return context.cast(builder, _never_aliases_others(value, builder, array.name), array.stored, array.element)


def _set_item(context: Any, builder: Any, typed: Any, arguments: Any) -> Any:
    array = typed.args[0]
    value = context.cast(builder, arguments[2], array.element, array.stored)
    place = _element(context, builder, value.type, *arguments[:2])
    _never_aliases_others(builder.store(value, place), builder, array.name)
    return context.get_dummy_value()


class _Method(ir.FormattedConstant):  # type: ignore[misc]
    """A call takes its signature from its callee, and an opaque pointer carries none."""

    function_type = ir.FunctionType(C_INT, [WORD, WORD, WORD])


def _call_method(_typing: Any, method: Any, receiver: Any, first: Any, second: Any) -> Any:
    def lower(_context: Any, builder: Any, _typed: Any, arguments: Any) -> Any:
        callee = _Method(POINTER, builder.inttoptr(arguments[0], POINTER).get_reference())
        return builder.sext(builder.call(callee, arguments[1:]), WORD)

    return types.int64(*[types.int64] * 4), lower


def _on_a_word(instruction: Any) -> Any:
    def typed(_typing: Any, word: Any) -> Any:
        return types.int64(types.int64), lambda _context, builder, _typed, arguments: instruction(builder, *arguments)

    return intrinsic(typed)


INTRINSICS = {
    call_method: intrinsic(_call_method),
    lowest_bit: _on_a_word(lambda builder, word: builder.cttz(word, ir.IntType(1)(1))),
    bit_count: _on_a_word(lambda builder, word: builder.ctpop(word)),
    only_bit: _on_a_word(lambda builder, place: builder.shl(WORD(1), place)),
}
register_model(ArrayType)(ArrayModel)
register_model(StateType)(models.OpaqueModel)
infer_getattr(Fields)
_type_array_operation(operator.getitem, lambda array: array.element(array, types.int64))
_type_array_operation(operator.setitem, lambda array: types.none(array, types.int64, array.element))
_type_array_operation(len, lambda array: types.int64(array))
lower_getattr_generic(StateType)(_get_field)
lower_setattr_generic(StateType)(_set_field)
lower_builtin(operator.getitem, ArrayType, types.Integer)(_get_item)
lower_builtin(operator.setitem, ArrayType, types.Integer, types.Any)(_set_item)
lower_builtin(len, ArrayType)(lambda context, builder, typed, arguments: builder.extract_value(arguments[0], 1))
