"""A value for each of WIDTH lanes, as one SIMD value in compiled code.

LLVM vectorises a loop over lanes only if it has no branch, so such loops must be short and pass their
results through memory. Code written on vectors may branch (`if any_of(...)`), and stays in registers.
It needs no particular processor: LLVM cuts a vector into whatever registers there are.

Vectors take + - * /, comparisons and the bit operators. A number beside a vector takes the vector's type.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from tsafilter.engine.formulas import primitive

WIDTH = 32
"""Several registers' worth, so that the processor has independent work while it waits for a result."""

Vector: TypeAlias = Any


class _VectorType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), WIDTH))


_MASK = _VectorType(types.boolean)


def _as_vector(context: Any, builder: Any, value: Any, given: Any, wanted: _VectorType) -> Any:
    if isinstance(given, _VectorType):
        return value
    empty, index = ir.Constant(context.get_value_type(wanted), None), ir.IntType(32)
    first = builder.insert_element(empty, context.cast(builder, value, given, wanted.dtype), index(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(index, WIDTH), None))


def _shared_type(*operands: Any) -> Any:
    """None unless the vectors among the operands are of one type, and the rest are numbers."""
    kinds = {each for each in operands if not isinstance(each, types.Number)}
    return kinds.pop() if len(kinds) == 1 and isinstance(next(iter(kinds)), _VectorType) else None


def _define(symbol: Any, emit: Callable[..., Any], result: Any = None) -> None:
    """`emit(builder, dtype, a, b)` writes the operator's instruction."""
    type_callable(symbol)(lambda _: lambda a, b: (kind := _shared_type(a, b)) and (result or kind))

    @lower_builtin(symbol, _VectorType, _VectorType)
    @lower_builtin(symbol, _VectorType, types.Number)
    @lower_builtin(symbol, types.Number, _VectorType)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _shared_type(*signature.args)
        operands = (
            _as_vector(context, builder, *pair, kind) for pair in zip(values, signature.args, strict=True)
        )
        return emit(builder, kind.dtype, *operands)


def _arithmetic(on_floats: str, on_integers: str) -> Callable[..., Any]:
    def emit(builder: Any, dtype: Any, a: Any, b: Any) -> Any:
        return getattr(builder, on_floats if isinstance(dtype, types.Float) else on_integers)(a, b)

    return emit


def _comparison(sign: str) -> Callable[..., Any]:
    def emit(builder: Any, dtype: Any, a: Any, b: Any) -> Any:
        if isinstance(dtype, types.Float):
            return builder.fcmp_ordered(sign, a, b)
        return (builder.icmp_signed if dtype.signed else builder.icmp_unsigned)(sign, a, b)

    return emit


for _name, _on_floats, _on_integers in (
    ("add", "fadd", "add"),
    ("sub", "fsub", "sub"),
    ("mul", "fmul", "mul"),
    ("truediv", "fdiv", ""),
    ("and", "", "and_"),
    ("or", "", "or_"),
    ("xor", "", "xor"),
    ("lshift", "", "shl"),
):
    for _form in (f"__{_name}__", f"__i{_name}__"):
        _define(getattr(operator, _form), _arithmetic(_on_floats, _on_integers))
_define(operator.rshift, lambda builder, dtype, a, b: (builder.ashr if dtype.signed else builder.lshr)(a, b))
for _name, _sign in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">=")):
    _define(getattr(operator, _name), _comparison(_sign), _MASK)


@primitive
def where(typing: Any, condition: Any, yes: Any, no: Any) -> Any:
    """Of vectors or of numbers, so that one function can serve a value that all lanes share."""
    kind = _shared_type(yes, no) or typing.unify_types(yes, no)
    if condition == _MASK and not isinstance(kind, _VectorType):
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], signature.args[1:], strict=True)
        if isinstance(kind, _VectorType):
            return builder.select(values[0], *(_as_vector(context, builder, *pair, kind) for pair in pairs))
        return builder.select(values[0], *(context.cast(builder, *pair, kind) for pair in pairs))

    return kind(condition, yes, no), emit


def _llvm_call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    element = values[-1].type.element.intrinsic_name
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"{name}.v{WIDTH}{element}"), values
    )


@primitive
def any_of(_: Any, mask: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return _llvm_call(builder, "llvm.vector.reduce.or", ir.IntType(1), values[0])

    return types.boolean(_MASK), emit


@primitive
def max_of(_: Any, floats: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return _llvm_call(builder, "llvm.vector.reduce.fmax", values[0].type.element, values[0])

    return floats.dtype(floats), emit


@primitive
def sum_of(_: Any, floats: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        number = values[0].type.element
        return _llvm_call(builder, "llvm.vector.reduce.fadd", number, number(0), values[0])

    return floats.dtype(floats), emit


@primitive
def sqrt(_: Any, vector: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return _llvm_call(builder, "llvm.sqrt", values[0].type, values[0])

    return vector(vector), emit


@primitive
def rint(_: Any, vector: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return _llvm_call(builder, "llvm.rint", values[0].type, values[0])

    return vector(vector), emit


@primitive
def convert(_: Any, value: Any, dtype: Any) -> Any:
    """Floats are cut towards zero, a mask gives 0 or 1, and a number stays a number."""
    kind = _VectorType(dtype.dtype) if isinstance(value, _VectorType) else dtype.dtype

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        if value == kind or not isinstance(value, _VectorType):
            return context.cast(builder, values[0], value, kind)
        to_float = isinstance(kind.dtype, types.Float)
        if value == _MASK:
            name = "uitofp" if to_float else "zext"
        elif not isinstance(value.dtype, types.Float):
            name = "sitofp"
        elif to_float:
            name = "fpext" if kind.dtype.bitwidth > value.dtype.bitwidth else "fptrunc"
        else:
            name = "fptosi"
        return getattr(builder, name)(values[0], context.get_value_type(kind))

    return kind(value, dtype), emit


@primitive
def zeros(_: Any, dtype: Any) -> Any:
    kind = _VectorType(dtype.dtype)
    return kind(dtype), lambda context, *_: ir.Constant(context.get_value_type(kind), None)


@primitive
def reinterpret(_: Any, vector: Any, dtype: Any) -> Any:
    """The same bits as a vector of `dtype`."""
    kind = _VectorType(dtype.dtype)

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(kind))

    return kind(vector, dtype), emit


def _locate(context: Any, builder: Any, kinds: Any, values: Any) -> tuple[Any, Any, Any]:
    """A pointer to the indexed vector, the bytes from there to the row's end, and whether they are few."""
    model = context.data_model_manager[kinds[0]]
    data, shape, strides = (model.get(builder, values[0], name) for name in ("data", "shape", "strides"))
    parts = (
        (kinds[1], cgutils.unpack_tuple(builder, values[1]))
        if kinds[0].ndim > 1
        else ([kinds[1]], [values[1]])
    )
    index = [context.cast(builder, value, kind, types.intp) for kind, value in zip(*parts, strict=True)]
    left = builder.sub(builder.extract_value(shape, len(index) - 1), index[-1])
    size = left.type(kinds[0].dtype.bitwidth // 8)
    offset = builder.mul(index[-1], size)
    for axis, position in enumerate(index[:-1]):
        offset = builder.add(offset, builder.mul(position, builder.extract_value(strides, axis)))
    pointer = builder.gep(builder.bitcast(data, cgutils.voidptr_t), [offset])
    short = builder.icmp_signed("<", left, left.type(WIDTH))
    vector = context.get_value_type(_VectorType(kinds[0].dtype))
    return builder.bitcast(pointer, vector.as_pointer()), builder.mul(left, size), short


@primitive
def load(_: Any, array: Any, index: Any) -> Any:
    """WIDTH values along the last axis, which must be contiguous. Lanes past its end are zero.

    A number in the place of the array stands for itself in every lane.
    """
    if isinstance(array, types.Number):
        return array(array, index), lambda _context, _builder, _signature, values: values[0]
    kind = _VectorType(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer, size, short = _locate(context, builder, signature.args, values)
        vector = context.get_value_type(kind)
        padded = cgutils.alloca_once(builder, vector)
        with cgutils.if_unlikely(builder, short):
            builder.store(ir.Constant(vector, None), padded)
            cgutils.raw_memcpy(builder, padded, pointer, size, 1)
        return builder.load(builder.select(short, padded, pointer), align=1)

    return kind(array, index), emit


@primitive
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The reverse of `load`. Lanes past the end are dropped."""
    kind = _VectorType(array.dtype)
    if _shared_type(kind, value) is None:
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer, size, short = _locate(context, builder, signature.args, values)
        padded = cgutils.alloca_once(builder, context.get_value_type(kind))
        vector = _as_vector(context, builder, values[2], value, kind)
        builder.store(vector, builder.select(short, padded, pointer), align=1)
        with cgutils.if_unlikely(builder, short):
            cgutils.raw_memcpy(builder, pointer, padded, size, 1)

    return types.none(array, index, value), emit


@primitive
def load_whole(_: Any, array: Any, index: Any) -> Any:
    """`load`, where the row is known to hold the whole vector."""
    kind = _VectorType(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_locate(context, builder, signature.args, values)[0], align=1)

    return kind(array, index), emit


@primitive
def store_whole(_: Any, array: Any, index: Any, value: Any) -> Any:
    """`store`, where the row is known to have room for the whole vector."""
    kind = _VectorType(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _as_vector(context, builder, values[2], value, kind)
        builder.store(vector, _locate(context, builder, signature.args, values)[0], align=1)

    return _shared_type(kind, value) and types.none(array, index, value), emit


@primitive
def borrowed(_: Any, array: Any) -> Any:
    """The same array, for as long as its owner keeps it. Each view of it then skips an atomic count."""

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        if not isinstance(array, types.Array):
            context.nrt.incref(builder, array, values[0])
            return values[0]
        model = context.data_model_manager[array]
        return model.set(builder, values[0], model.get(builder, values[0], "meminfo").type(None), "meminfo")

    return array(array), emit
