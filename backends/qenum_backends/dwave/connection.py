"""Reach D-Wave's service: retry what may pass, and explain what will not."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from dwave.cloud import exceptions
from dwave.cloud.api.exceptions import RequestError
from dwave.cloud.config import load_config
from dwave.system import DWaveSampler
from requests import exceptions as network

from qenum.plugin import BackendError

Answer = TypeVar("Answer")

FIRST_PAUSE = 0.25
_LONGEST_PAUSE = 60
FAULTS = (RequestError, network.RequestException, exceptions.RequestTimeout)


class Patience:
    """Bounded back-off, and errors that never show the token."""

    def __init__(self, retries: int, token: str | None) -> None:
        self.retries, self._token = int(retries), token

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
        if status in (401, 403):
            raise BackendError(
                "D-Wave rejected the API token. Check it with 'dwave ping', "
                "or set a new one with 'dwave config create'"
            ) from None
        if not (status is None or status == 429 or status >= 500):
            raise self.error(f"D-Wave refused a request while {doing}: {error}") from None
        if attempt >= self.retries:
            cause = "cannot be reached" if status is None else f"answers {status}"
            raise self.error(
                f"D-Wave's service {cause} while {doing}, after {attempt + 1} attempts ({error}). "
                "Run again later with the same journal"
            ) from None
        asked = getattr(getattr(error, "response", None), "headers", {}).get("Retry-After", "")
        pause = max(FIRST_PAUSE * 2**attempt, int(asked) if asked.isdigit() else 0)
        time.sleep(min(pause, _LONGEST_PAUSE))

    def error(self, message: str, kind: type[BackendError] = BackendError) -> BackendError:
        return kind(message.replace(self._token, "(token)") if self._token else message)


def connect(solver: str | None, retries: int) -> Any:
    """A ``DWaveSampler`` from the user's Ocean configuration."""
    config = load_config()
    token = config.get("token")
    if not token:
        raise BackendError(
            "no D-Wave API token is configured. Run 'dwave config create' or set DWAVE_API_TOKEN; "
            "to rehearse with no account, use qenum.testing.LoopbackDWave"
        )
    patience, choice = Patience(retries, token), {} if solver is None else {"solver": solver}
    try:
        return patience.persist("looking for a solver", lambda: DWaveSampler(**choice))
    except exceptions.SolverNotFoundError:
        solver = solver or config.get("solver")
        which = "no QPU is online" if solver is None else f"the solver {solver} is offline or gone"
        raise BackendError(
            f"{which}. 'dwave solvers --list' shows those that you can use"
        ) from None


def identity_of(sampler: Any) -> str:
    """The name and the working graph, since a recalibrated chip is another distribution."""
    solver = getattr(sampler, "solver", None)
    return type(sampler).__name__ if solver is None else str(solver.identity)


def status_of(error: Exception) -> int | None:
    if isinstance(error, exceptions.SolverAuthenticationError):
        return 401
    status: int | None = getattr(error, "error_code", None)
    return status
