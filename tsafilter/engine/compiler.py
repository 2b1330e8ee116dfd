"""The Numba settings of all compiled code, and the disk cache."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numba
from numba.extending import register_jitable

from tsafilter.source_digest import digest_with_imports

# Fused multiply-adds only: reordering sums would let results depend on how lanes are batched.
OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "nogil": True,
    "no_cfunc_wrapper": True,
}


def inlined(function: Callable[..., Any]) -> Any:
    """A helper for compiled loops. A call left in place would send its vectors through memory."""
    return register_jitable(forceinline=True, **OPTIONS)(function)


def compiled(function: Callable[..., Any]) -> Any:
    """A compiled loop, cached on disk where there is a place to write."""
    # Numba watches the function's own file alone, not the helpers and constants that it compiles in.
    function.__qualname__ += f"_{digest_with_imports(function.__code__.co_filename)}"
    try:
        return numba.njit(function, cache=True, **OPTIONS)
    except RuntimeError:
        return numba.njit(function, **OPTIONS)


def compiled_for_views(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `compiled`, but only once for a whole array and for a range of its lanes, whose layouts differ."""
    return for_views(compiled(function))


def for_views(loop: Any) -> Callable[..., Any]:
    """A compiled loop, called with arrays of any layout."""
    entries = {}

    def loosened(argument: Any) -> Any:
        kind = numba.typeof(argument)
        return kind.copy(layout="A") if hasattr(kind, "layout") else kind

    @wraps(loop.py_func)
    def call(*arguments: Any) -> Any:
        key = tuple([getattr(argument, "dtype", type(argument)) for argument in arguments])
        if key not in entries:
            entries[key] = loop.compile(tuple(map(loosened, arguments)))
        return entries[key](*arguments)

    return call
