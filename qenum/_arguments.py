"""Checks on what users pass, with messages that name the value and the range."""

import difflib
import functools
import inspect
import math
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from typing import ParamSpec, TypeVar

from qenum._errors import InputError, InputTypeError

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")


def whole_number(name: str, value: object, minimum: int = 1) -> int:
    """Return ``value`` as an int, or refuse it."""
    message = f"{name} must be a whole number, {minimum} or more; got {value!r}"
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputTypeError(message)
    if not (isinstance(value, Integral) or float(value).is_integer()) or value < minimum:
        raise InputError(message)
    return int(value) if isinstance(value, Integral) else int(float(value))


def real_number(name: str, value: object, minimum: float = 0, *, infinite: bool = False) -> float:
    """Return ``value`` as a float, or refuse it."""
    kind = "number" if infinite else "finite number"
    message = f"{name} must be a {kind}, {minimum:g} or more; got {value!r}"
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputTypeError(message)
    number = float(value)
    if not number >= minimum or (math.isinf(number) and not infinite):
        raise InputError(message)
    return number


def checked_flag(name: str, value: object) -> bool:
    if value not in (True, False):
        raise InputTypeError(f"{name} must be True or False; got {value!r}")
    return bool(value)


def checked_tilt(value: object) -> float | str:
    """Return the option ``tilt`` as "auto" or a size, or refuse it."""
    if isinstance(value, str) and value != "auto":
        raise InputError(f"tilt must be 'auto', a size such as 0.3, or 0 for none; got {value!r}")
    return value if isinstance(value, str) else real_number("tilt", value)


def one_of(name: str, value: object, choices: Iterable[str]) -> str:
    """Return ``value`` if it is among ``choices``, or refuse it and suggest the nearest."""
    choices = list(choices)
    if isinstance(value, str) and value in choices:
        return value
    hint = suggestion(str(value), choices)
    raise InputError(f"unknown {name} {value!r}.{hint} Choose from: {', '.join(choices) or 'none'}")


def explaining_keywords(function: Callable[Parameters, Returned]) -> Callable[Parameters, Returned]:
    """Say where an unknown keyword may belong: users of dimod expect it to reach the sampler."""
    known = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Returned:
        check_keywords(keywords, known)
        return function(*arguments, **keywords)

    return checked


def check_keywords(given: Iterable[str], known: list[str]) -> None:
    for name in given:
        if name == "best" and name not in known:
            raise InputTypeError("unknown argument 'best'. Use enumerate_best(problem, n)")
        if name not in known:
            raise InputTypeError(
                f"unknown argument {name!r}.{suggestion(name, known)} A backend's options go "
                "to get_backend(name, ...), and a model's, such as maximize, to from_model"
            )


def suggestion(given: str, choices: list[str]) -> str:
    """A sentence, after a space, that names the nearest choice; or nothing."""
    nearest = difflib.get_close_matches(given, choices, n=1)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""
