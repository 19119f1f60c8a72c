"""Teaches Numba the structs and pointers of `structs.py`.

Unlike arrays, they carry no reference counts and need no runtime, so passing them is free and
the machine code stands alone.
"""

import ctypes
import functools
import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, models, overload, register_model

from dypdl_tools.solve.native.structs import Struct

WORD = ir.IntType(64)
ADDRESS = ir.IntType(8).as_pointer()
_STORED = {
    ctypes.c_int64: WORD,
    ctypes.c_int32: ir.IntType(32),
    ctypes.c_uint8: ir.IntType(8),
    ctypes.c_double: ir.DoubleType(),
}


class Reference(types.Type):
    """The address of a struct, or of the first of many values."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"{type(self).__name__}({target.__module__}.{target.__name__})")


class StructType(Reference):
    pass


class PointerType(Reference):
    pass


@register_model(StructType)
@register_model(PointerType)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Reference) -> None:
        super().__init__(manager, numba_type, ADDRESS)


def numba_type(declared: Any) -> Any:
    """The type that compiled code sees for an annotation or a ctypes type."""
    if declared in (float, ctypes.c_double):
        return types.float64
    if declared is int or declared in _STORED:
        return types.int64
    return StructType(declared) if issubclass(declared, Struct) else PointerType(declared._type_)


def _alias_tag(builder: Any, group: str) -> Any:
    """Fields and array elements never overlap; told so, LLVM keeps fields in registers."""
    add = builder.module.add_metadata
    node = add([group, add(["dypdl"]), WORD(0)])
    return add([node, node, WORD(0)])


def _load(builder: Any, place: Any, declared: Any, group: str) -> Any:
    if issubclass(declared, Struct):
        return place
    stored = _STORED.get(declared, ADDRESS)
    value = builder.load(builder.bitcast(place, stored.as_pointer()))
    value.set_metadata("tbaa", _alias_tag(builder, group))
    if declared is ctypes.c_uint8:
        return builder.zext(value, WORD)
    return builder.sext(value, WORD) if declared is ctypes.c_int32 else value


def _store(builder: Any, place: Any, declared: Any, value: Any, group: str) -> None:
    if issubclass(declared, Struct):
        move = builder.module.declare_intrinsic("llvm.memmove", [ADDRESS, ADDRESS, WORD])
        builder.call(move, [place, value, WORD(ctypes.sizeof(declared)), ir.IntType(1)(0)])
        return
    stored = _STORED.get(declared, ADDRESS)
    if declared in (ctypes.c_int32, ctypes.c_uint8):
        value = builder.trunc(value, stored)
    store = builder.store(value, builder.bitcast(place, stored.as_pointer()))
    store.set_metadata("tbaa", _alias_tag(builder, group))


def _field(builder: Any, owner: StructType, base: Any, name: str) -> tuple[Any, Any, str]:
    place = builder.gep(base, [WORD(getattr(owner.target, name).offset)])
    return place, dict(owner.target._fields_)[name], f"{owner.name}.{name}"


def _element(builder: Any, pointer: PointerType, base: Any, index: Any) -> Any:
    return builder.gep(base, [builder.mul(index, WORD(ctypes.sizeof(pointer.target)))])


@infer_getattr
class _Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, owner: StructType, name: str) -> Any:
        declared = dict(owner.target._fields_).get(name)
        return declared and numba_type(declared)


@lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, owner: StructType, base: Any, name: str) -> Any:
    return _load(builder, *_field(builder, owner, base, name))


@lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    place, declared, group = _field(builder, signature.args[0], args[0], name)
    value = context.cast(builder, args[1], signature.args[1], numba_type(declared))
    _store(builder, place, declared, value, group)


@intrinsic
def _get_element(typing: Any, pointer: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _load(builder, _element(builder, pointer, *args), pointer.target, pointer.name)

    return numba_type(pointer.target)(pointer, types.int64), lower


@intrinsic
def _set_element(typing: Any, pointer: Any, index: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = _element(builder, pointer, *args[:2])
        _store(builder, place, pointer.target, args[2], pointer.name)
        return context.get_dummy_value()

    return types.none(pointer, types.int64, numba_type(pointer.target)), lower


@intrinsic
def _advance(typing: Any, pointer: Any, offset: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _element(builder, pointer, *args)

    return pointer(pointer, types.int64), lower


def _for_pointers(operation: Any, implementation: Any) -> None:
    @functools.wraps(implementation)
    def choose(pointer: Any, *rest: Any) -> Any:
        return implementation if isinstance(pointer, PointerType) else None

    overload(operation)(choose)


_for_pointers(operator.getitem, lambda pointer, index: _get_element(pointer, index))
_for_pointers(operator.setitem, lambda pointer, index, value: _set_element(pointer, index, value))
_for_pointers(operator.add, lambda pointer, offset: _advance(pointer, offset))
