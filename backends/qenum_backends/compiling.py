"""How the backends compile their loops. Importing this loads numba."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    dispatcher = numba.njit(nogil=True)(function)
    with contextlib.suppress(RuntimeError):  # There may be no folder in which numba can write.
        dispatcher.enable_caching()
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """For a kernel's helpers. They may not allocate, and so need not count references."""
    return cast(Function, numba.njit(nogil=True, forceinline=True, _nrt=False)(function))
