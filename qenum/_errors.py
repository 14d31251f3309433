"""What qenum raises and warns, beyond ValueError and TypeError for bad input."""

import inspect
import warnings
from typing import Any


class QenumWarning(UserWarning):
    """A result is incomplete, or rests on less than you may expect."""


class FormatError(ValueError):
    """A file cannot be read. The message names the file and, where there is one, the line."""


class JournalError(ValueError):
    """A journal was refused and left untouched."""


class RunError(RuntimeError):
    """A run could not go on.

    Attributes:
        result: The :class:`Result` or :class:`Audit` of the reads drawn before the failure.
    """

    result: Any = None


class BackendError(RunError):
    """The sampler failed."""


class StorageError(RunError):
    """The journal could not be written."""


def warn(message: str) -> None:
    """Warn at the user's line, however deep in qenum the cause lies."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("qenum."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, QenumWarning, stacklevel=level)
