"""State that Python and compiled code share: one table of scalars, array addresses and lengths."""

import ctypes
import inspect
from typing import Any, ClassVar, TypeAlias, TypeVar

import numpy as np

U8: TypeAlias = np.ndarray[Any, np.dtype[np.uint8]]
I8: TypeAlias = np.ndarray[Any, np.dtype[np.int8]]
I32: TypeAlias = np.ndarray[Any, np.dtype[np.int32]]
I64: TypeAlias = np.ndarray[Any, np.dtype[np.int64]]
F64: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]
Array = TypeVar("Array", bound=np.ndarray[Any, Any])

DTYPES: dict[Any, np.dtype[Any]] = {
    U8: np.dtype(np.uint8),
    I8: np.dtype(np.int8),
    I32: np.dtype(np.int32),
    I64: np.dtype(np.int64),
    F64: np.dtype(np.float64),
}


def address_of(array: np.ndarray[Any, Any], dtype: np.dtype[Any]) -> int:
    if array.dtype != dtype or array.ndim != 1 or not array.flags.c_contiguous:
        raise TypeError(f"a kernel needs a flat {dtype} array, not {array.dtype} of shape {array.shape}")
    return int(array.ctypes.data)


def grown(array: Array, size: int, used: int | None = None) -> Array:
    """A longer copy, padded with zeros. Pages that are never written cost no memory."""
    if size <= len(array):
        return array
    longer: Any = np.zeros(size, array.dtype)
    used = len(array) if used is None else used
    longer[:used] = array[:used]
    return longer  # type: ignore[no-any-return]


class _Scalar:
    def __init__(self, slot: int, kind: type) -> None:
        self.slot, self.kind = slot, kind

    def __get__(self, state: "State", owner: type) -> Any:
        return (state.float_slots if self.kind is float else state.integer_slots)[self.slot]

    def __set__(self, state: "State", value: Any) -> None:
        (state.float_slots if self.kind is float else state.integer_slots)[self.slot] = self.kind(value)


class _Reference:
    """An array or a nested state. Reads come straight from the instance, which keeps it alive."""

    def __init__(self, name: str, slot: int, kind: Any) -> None:
        self.name, self.slot, self.dtype = name, slot, DTYPES.get(kind)

    def __set__(self, state: "State", value: Any) -> None:
        if self.dtype is None:
            state.integer_slots[self.slot] = value.slots_address
        else:
            state.integer_slots[self.slot] = address_of(value, self.dtype)
            state.integer_slots[self.slot + 1] = len(value)
        state.__dict__[self.name] = value


class State:
    """Annotate fields as int, bool, float, an array alias or another State. Scalars start at zero.

    Kernels read all fields, write scalars and array elements, and may take `len` of an array. Only Python
    replaces an array. Attributes without a class annotation are Python's alone.
    """

    field_layout: ClassVar[dict[str, tuple[int, Any]]]
    integer_slots: Any
    float_slots: Any
    slots_address: int

    def __init_subclass__(cls) -> None:
        cls.field_layout = {}
        for index, (name, kind) in enumerate(inspect.get_annotations(cls).items()):
            slot = 2 * index
            cls.field_layout[name] = slot, kind
            setattr(cls, name, _Scalar(slot, kind) if kind in (int, bool, float) else _Reference(name, slot, kind))

    def __new__(cls, *_arguments: Any, **_keywords: Any) -> Any:
        state = super().__new__(cls)
        state.integer_slots = (ctypes.c_int64 * (2 * len(cls.field_layout)))()
        state.float_slots = memoryview(state.integer_slots).cast("B").cast("d")
        state.slots_address = ctypes.addressof(state.integer_slots)
        return state
