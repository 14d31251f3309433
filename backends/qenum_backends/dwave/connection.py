"""Reach D-Wave's service: retry what may pass, and explain what will not."""

import contextlib
import logging
import time
from collections.abc import Callable
from typing import Any, TypeVar

from dwave.cloud import Client, exceptions
from dwave.cloud.api.exceptions import RequestError
from dwave.cloud.api.models import SolverIdentity
from dwave.cloud.config import load_config
from dwave.system import DWaveSampler
from requests import exceptions as network

from qenum.plugin import BackendError

Answer = TypeVar("Answer")

FIRST_PAUSE = 0.25
_LONGEST_PAUSE = 60
FAULTS = (RequestError, network.RequestException, exceptions.RequestTimeout)


class SolverUnavailable(BackendError):
    """The service is there, but the solver is not."""


class Refusal(BackendError):
    """An answer that asking again would not change."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class _Redactor(logging.Filter):
    """The cloud client logs its configuration, token and all, at the DEBUG level."""

    def __init__(self) -> None:
        super().__init__()
        self._tokens: set[str] = set()

    def watch(self, token: str | None) -> None:
        self._tokens |= {(token or "").strip()} - {""}
        for name in list(logging.root.manager.loggerDict):
            if name.startswith("dwave.cloud"):
                logging.getLogger(name).addFilter(self)

    def cleaned(self, text: str) -> str:
        for token in self._tokens:
            text = text.replace(token, "(token)")
        return text

    def filter(self, record: logging.LogRecord) -> bool:
        record.msg, record.args = self.cleaned(record.getMessage()), None
        return True


redactor = _Redactor()


class Patience:
    """Bounded back-off."""

    def __init__(self, retries: int) -> None:
        self.retries = int(retries)

    def persist(self, doing: str, request: Callable[[], Answer]) -> Answer:
        attempt = 0
        while True:
            try:
                return request()
            except exceptions.SolverNotFoundError:  # A kind of RequestError, but a final answer.
                raise
            except FAULTS as error:
                self.pause(doing, error, attempt)
            attempt += 1

    def pause(self, doing: str, error: Exception, attempt: int) -> None:
        """Wait before the next attempt, or raise if there should be none."""
        status = status_of(error)
        if status == 401:
            raise BackendError(
                "D-Wave rejected the API token. Check it with 'dwave ping', "
                "or set a new one with 'dwave config create'"
            ) from None
        if not (status is None or status == 429 or status >= 500):
            message = f"D-Wave refused a request while {doing} ({status}: {error})"
            raise Refusal(redactor.cleaned(message), status) from None
        if attempt >= self.retries:
            cause = "cannot be reached" if status is None else f"answers {status}"
            raise failure(
                f"D-Wave's service {cause} while {doing}, after {attempt + 1} attempts ({error}). "
                "Run again later with the same journal"
            ) from None
        asked = getattr(getattr(error, "response", None), "headers", {}).get("Retry-After", "")
        pause = max(FIRST_PAUSE * 2**attempt, int(asked) if asked.isdigit() else 0)
        time.sleep(min(pause, _LONGEST_PAUSE))


def failure(message: str, kind: type[BackendError] = BackendError) -> BackendError:
    """An error that may quote the service or the network, and so must be cleaned."""
    return kind(redactor.cleaned(message))


def connect(solver: str | None, retries: int) -> Any:
    """A ``DWaveSampler`` from the user's Ocean configuration."""
    configured = _configuration().get("solver")
    # A cached definition could name a working graph that is gone, and the run would freeze it.
    options = {"cache_enabled": False} | ({} if solver is None else {"solver": solver})
    try:
        return Patience(retries).persist("looking for a solver", lambda: DWaveSampler(**options))
    except exceptions.SolverNotFoundError:
        name = solver or configured
        which = f"the solver {name} is offline or gone, or misspelt" if name else "no QPU is online"
        raise SolverUnavailable(
            f"{which}. 'dwave solvers --list' shows those you can use"
        ) from None


def refreshed(solver: Any, retries: int) -> Any:
    """The solver as it is now. If it is offline or gone, as it was."""
    redactor.watch(solver.client.config.token)
    try:
        return Patience(retries).persist(
            "looking for a solver", lambda: solver.client.get_solver(solver.name, refresh=True)
        )
    except exceptions.SolverNotFoundError:
        return solver


def service_settings() -> Any:
    """The configuration with its region resolved, for reaching the service without a solver."""
    _configuration()  # Refuses one that has no token.
    with Client.from_config(client="qpu") as client:
        return client.config


def _configuration() -> dict[str, Any]:
    config: dict[str, Any] | None = None
    # The parser's errors quote the line at fault, which may be the token's.
    with contextlib.suppress(exceptions.ConfigFileError):
        config = _silently(load_config)
    if config is None:
        raise BackendError("Ocean's configuration file cannot be read; see 'dwave config inspect'")
    token = config.get("token")
    redactor.watch(token)
    if not token:
        raise BackendError(
            "no D-Wave API token is configured. Run 'dwave config create' or set DWAVE_API_TOKEN; "
            "to rehearse with no account, use qenum.testing.LoopbackDWave"
        )
    if token != token.strip() or not (token.isascii() and token.isprintable()):
        raise BackendError(
            "the D-Wave API token holds a line break or a stray character; retype it"
        )
    return config


def _silently(load: Callable[[], Answer]) -> Answer:
    """The loader logs what it finds, before there is a token to watch for."""
    logger = logging.getLogger(load.__module__)
    was, logger.disabled = logger.disabled, True
    try:
        return load()
    finally:
        logger.disabled = was


def identity_of(sampler: Any) -> str:
    """The name and the working graph, since a recalibrated chip is another distribution."""
    solver = getattr(sampler, "solver", None)
    return type(sampler).__name__ if solver is None else str(solver.identity)


def name_in(identity: str) -> str:
    return str(SolverIdentity.from_id(identity).name)


def status_of(error: Exception) -> int | None:
    if isinstance(error, exceptions.SolverAuthenticationError):
        return 401
    status: int | None = getattr(error, "error_code", None)
    return status
