"""Helpers of compiled code that are written straight into their callers.

Numba compiles each helper by itself, down to machine code, once for each combination of types. For small
helpers that was half of the first run's wait. A formula is instead run in Python on stand-ins for its
arguments, and each operation on a stand-in writes its instruction into the caller.
"""

import inspect
import operator
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, wraps
from typing import Any

from numba import extending, types

_writer: ContextVar[tuple[Any, Any, Any]] = ContextVar("writer")
"""Numba's typing context, and unless only types are wanted, its target context and the builder."""


@dataclass(frozen=True, eq=False)
class _StandIn:
    kind: Any
    value: Any

    __array_ufunc__ = None  # So that a NumPy number on the left leaves the operation to the stand-in.

    def __bool__(self) -> bool:
        raise TypeError("A formula cannot branch on its arguments. Use `where`, or make it `inlined`.")


def _stand_in(given: Any) -> _StandIn:
    typing, target, builder = _writer.get()
    if isinstance(given, _StandIn):
        return given
    if isinstance(given, tuple):
        parts = [_stand_in(part) for part in given]
        kind = types.BaseTuple.from_types([part.kind for part in parts])
        return _StandIn(kind, builder and target.make_tuple(builder, kind, [part.value for part in parts]))
    kind = typing.resolve_value_type(given)
    return _StandIn(kind, builder and target.get_constant_generic(builder, kind, given))


@cache
def _resolved(typing: Any, function: Any, kinds: tuple[Any, ...]) -> tuple[Any, Any]:
    callee = typing.resolve_value_type(function)
    return callee, callee.get_call_type(typing, kinds, {})


def _applied(function: Any, *arguments: Any) -> _StandIn:
    typing, target, builder = _writer.get()
    given = [_stand_in(argument) for argument in arguments]
    callee, signature = _resolved(typing, function, tuple(each.kind for each in given))
    if builder is None:
        return _StandIn(signature.return_type, None)
    values = [
        target.cast(builder, each.value, each.kind, kind)
        for each, kind in zip(given, signature.args, strict=True)
    ]
    return _StandIn(signature.return_type, target.get_function(callee, signature)(builder, values))


def _define(name: str) -> None:
    symbol = getattr(operator, f"__{name}__")
    setattr(_StandIn, f"__{name}__", lambda own, other: _applied(symbol, own, other))
    setattr(_StandIn, f"__r{name}__", lambda own, other: _applied(symbol, other, own))


for _name in ("add", "sub", "mul", "truediv", "and", "or", "xor", "lshift", "rshift", "lt", "le", "gt", "ge"):
    _define(_name)


def formula(function: Callable[..., Any]) -> Any:
    """A helper made of arithmetic, comparisons and other formulas. Its loops must be over constants."""

    def traced(writer: tuple[Any, Any, Any], kinds: Any, values: Any) -> _StandIn:
        token = _writer.set(writer)
        try:
            return _stand_in(function(*map(_StandIn, map(types.unliteral, kinds), values)))
        finally:
            _writer.reset(token)

    @extending.type_callable(function)
    def typed(typing: Any) -> Any:
        return wraps(function)(lambda *kinds: traced((typing, None, None), kinds, [None] * len(kinds)).kind)

    @extending.lower_builtin(function, types.VarArg(types.Any))
    def written(target: Any, builder: Any, signature: Any, values: Any) -> Any:
        return traced((target.typing_context, target, builder), signature.args, values).value

    return function


def primitive(definition: Callable[..., Any]) -> Any:
    """A formula from a Numba intrinsic: a function of its arguments' types that says what to write."""
    made = extending.intrinsic(definition)

    @wraps(definition)
    def call(*arguments: Any) -> _StandIn:
        return _applied(made, *arguments)

    parameters = list(inspect.signature(definition).parameters.values())
    call.__signature__ = inspect.Signature(parameters[1:])  # type: ignore[attr-defined]
    return formula(call)
