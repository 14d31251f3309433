"""The one way in which qenum compiles a loop. Importing this loads numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function, **options: Any) -> Function:
    """Compile at the first call, cache on disk, and run without the GIL."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **options)(function))
    except RuntimeError:  # There is no folder in which numba may write.
        return cast(Function, numba.njit(nogil=True, **options)(function))


def in_place(function: Function) -> Function:
    """As ``compiled``, for a function that makes no array. Dividing a float by zero is no error.

    It keeps no count of references to its arguments, which saves a third of a search's time.
    """
    return compiled(function, _nrt=False, error_model="numpy", no_cfunc_wrapper=True)
