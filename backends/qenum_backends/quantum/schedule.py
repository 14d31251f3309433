"""The strengths A(s) of the transverse field and B(s) of the model, as s goes from 0 to 1."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum.plugin import InputError

Values = NDArray[np.float64]

_LINEAR = ((0, 1, 0), (1, 0, 1))
_RECORDED_POINTS = 33
_FORM = "schedule must be two functions (A, B), or rows (s, A, B) in which s rises from 0 to 1"


class Schedule(NamedTuple):
    """Each function takes an array of s. ``rows`` are some values of both, for the record."""

    field: Callable[[Values], Any]
    model: Callable[[Values], Any]
    rows: Values

    @classmethod
    def of(cls, given: Any) -> "Schedule":
        """From the option ``schedule``."""
        rows = np.zeros(0)
        if isinstance(given, list | tuple) and len(given) == 2 and all(map(callable, given)):
            a, b = (np.vectorize(each, otypes=[float]) for each in given)
            points = np.linspace(0, 1, _RECORDED_POINTS)
            return cls(a, b, _checked(np.c_[points, a(points), b(points)], given))
        with contextlib.suppress(ValueError, TypeError):
            rows = np.array(_LINEAR if given is None else given, dtype=float)
        points, *strengths = _checked(rows, given).T
        field, model = (functools.partial(np.interp, xp=points, fp=each) for each in strengths)
        return cls(field, model, rows)


def _checked(rows: Values, given: Any) -> Values:
    if rows.shape[1:] != (3,) or len(rows) < 2:
        raise InputError(f"{_FORM}; got {given!r:.80}")
    if not np.isfinite(rows).all() or rows.min() < 0:
        raise InputError("the values of schedule must be finite, and none may be negative")
    if (rows[0, 0], rows[-1, 0]) != (0, 1) or (np.diff(rows[:, 0]) <= 0).any():
        raise InputError(f"{_FORM}; got s = {rows[:, 0].tolist()!r:.80}")
    return rows
