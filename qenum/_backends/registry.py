"""Find backends, ours and others' alike, through the entry-point group ``qenum.backends``."""

import contextlib
import functools
import importlib.util
import inspect
from collections.abc import Iterable, Iterator
from importlib import metadata
from typing import Any, NamedTuple

from qenum._arguments import one_of
from qenum._backends.adapter import from_sampler
from qenum._backends.contract import Backend
from qenum._errors import (
    BackendError,
    InputTypeError,
    JournalError,
    MissingPackage,
    RunError,
    checking_input,
)


class Listing(NamedTuple):
    name: str
    summary: str
    options: dict[str, Any]
    obstacle: str | None


def get_backend(name: str, **options: Any) -> Backend:
    """A backend by name, with options. ``qenum backends`` lists both.

    Raises:
        ValueError: The name or an option is unknown.
        ImportError: The backend's extra is not installed.
    """
    if not isinstance(name, str) or name not in _entry_points():
        _entry_points.cache_clear()  # It may have been installed since.
    points = _entry_points()
    factory = _load(points[one_of("backend", name, points)])
    accepted = inspect.signature(factory).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
        for option in options:
            one_of(f"{name} option", option, accepted)
    require(factory.requires, factory.extra, f"backend {name!r}")
    with checking_input():
        return factory(**options)


def as_backend(given: Any) -> Backend:
    if isinstance(given, Backend):
        return given
    if isinstance(given, str):
        return get_backend(given)
    if hasattr(given, "client") and hasattr(given, "edgelist"):  # A bare QPU needs an embedding.
        return get_backend("dwave", sampler=given)
    if hasattr(given, "sample"):
        return from_sampler(given)
    if hasattr(given, "sample_poly"):
        raise InputTypeError(
            "qenum gives a dimod sampler the problem's QUBO, which a polynomial sampler does not "
            "take. Pass its child, or use backend 'anneal', which samples polynomials as they are"
        )
    raise InputTypeError(
        f"backend must be a name, qenum.get_backend(...) or a dimod sampler; got {given!r}"
    )


def refusals_of(backend: Backend) -> contextlib.AbstractContextManager[None]:
    """Around a backend's look at a problem. Ours refuse with InputError; a plugin need not."""
    ours = type(backend).__module__.startswith("qenum_backends.")
    return contextlib.nullcontext() if ours else checking_input()


def require(modules: Iterable[str], extra: str | None, user: str) -> None:
    """Raise ImportError, with the install command, unless ``modules`` can be imported."""
    for module in modules:
        try:
            found = importlib.util.find_spec(module) is not None
        except ModuleNotFoundError:
            found = False
        if not found:
            remedy = f' In qenum\'s source folder, run: pip install ".[{extra}]"' if extra else ""
            raise MissingPackage(f"{user} needs {module}, which is not installed.{remedy}")


def listings() -> list[Listing]:
    _entry_points.cache_clear()
    return list(map(_listing, _entry_points().values()))


def _listing(point: metadata.EntryPoint) -> Listing:
    name, summary, options = point.name, "", {}
    try:
        factory = _load(point)
        summary = (inspect.getdoc(factory) or "").partition("\n")[0]
        options = {p.name: p.default for p in inspect.signature(factory).parameters.values()}
        require(factory.requires, factory.extra, "it")
    except ImportError as error:
        return Listing(name, summary, options, str(error))
    return Listing(name, summary, options, None)


@functools.cache
def _entry_points() -> dict[str, metadata.EntryPoint]:
    """Finding them reads every installed package's metadata, which outlasts a small run."""
    points = metadata.entry_points(group="qenum.backends")
    return {point.name: point for point in sorted(points, key=lambda point: point.name)}


def _load(point: metadata.EntryPoint) -> type[Backend]:
    try:
        factory = point.load()
        if not (isinstance(factory, type) and issubclass(factory, Backend)):
            raise InputTypeError("it is not a subclass of qenum.plugin.Backend")
    except Exception as error:
        raise MissingPackage(
            f"the plugin {point.value} is broken ({type(error).__name__}: {error}). "
            "Reinstall or remove its package"
        ) from error
    return factory


@contextlib.contextmanager
def blaming(backend: Backend, *excused: type[Exception]) -> Iterator[None]:
    """Turn whatever a backend raises into a ``BackendError``, which keeps the partial result."""
    try:
        yield
    except Exception as error:
        if isinstance(error, (RunError, JournalError, Warning, *excused)):
            raise
        raise BackendError(
            f"sampling with {backend.name} failed: {type(error).__name__}: {error}"
        ) from error
