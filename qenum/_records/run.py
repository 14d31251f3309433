"""The facts of a run that results, audits and journals share."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from qenum import _labels
from qenum._sets.layout import Shape
from qenum_calibration.quantities import (
    Bounds,
    Count,
    Epsilon,
    Flag,
    Positive,
    Restored,
    Size,
)

RECORDED = "recorded samples"
"""The name of the backend, for reads that were drawn elsewhere."""

Label = Annotated[Hashable, Restored(_labels.checked)]
Role = Literal["setup", "tuning", "sampling", "tilted", "challenge"]
"""What a batch is for. Those of the last three are numbered together."""

TILTED: tuple[Role, ...] = ("tilted", "challenge")
StopReason = Literal[
    "deadline",
    "exact_check",
    "max_reads",
    "max_seconds",
    "max_qpu_seconds",
    "max_solutions",
    "interrupted",
    "backend_error",
    "waiting",
]


@dataclass(frozen=True)
class ProblemInfo:
    """The problem that a result or an audit is about.

    Attributes:
        description: Its kind, size and sense, in words.
        labels: The nodes or variables that solutions are made of.
        shape: A solution is a ``set`` of nodes, a ``cut``, or a dict of ``spins`` or ``values``.
        maximize: Whether a larger objective is better.
        fingerprint: The SHA-256 of its definition.
    """

    description: str
    labels: tuple[Label, ...]
    shape: Shape
    maximize: Flag
    fingerprint: str


@dataclass(frozen=True)
class BackendInfo:
    """The sampler, as it was set up.

    Attributes:
        name: The backend's name.
        options: What was asked of it.
        settings: What it then froze: an embedding, angles, a schedule.
        fair: Whether it is known to meet the theorem's assumption on this problem.
        notes: What it has to say about its reads, such as that they are simulated.
    """

    name: str
    options: dict[str, Any]
    settings: dict[str, Any]
    fair: Flag
    notes: list[str]


@dataclass(frozen=True)
class Spending:
    """What a run cost, over all its resumptions.

    Attributes:
        seconds: Time on the clock. Results that differ only in this are equal.
        qpu_seconds: Billed time.
        job_ids: Every remote job, also any that failed or was not yet fetched.
        discarded: Those of ``reads`` that the backend threw out, such as broken chains.
        tuning_reads: Reads spent on choosing settings. They are not among ``reads``.
        pending_jobs: The ids of those that were sent, and whose reads and bills are not yet in.
    """

    seconds: Size = field(compare=False)
    qpu_seconds: Size
    job_ids: list[str]
    discarded: Count
    tuning_reads: Count
    pending_jobs: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Settings:
    """The options that decide what an enumeration may claim. A budget of 0 turns its search off.

    ``tilt`` is 0 for a run that draws no random tilts, and None for one that can take no field.
    """

    epsilon: Epsilon
    ratio: Annotated[float, Bounds(ge=1)] | None
    max_solutions: Positive
    verify_budget: Size
    recombine_budget: Size = 0
    tilt: Size | Literal["auto"] | None = None

    def record(self) -> dict[str, Any]:
        """As a journal holds them. Those that version 0.1.0 lacked are left out while unset."""
        unset = {("recombine_budget", 0), ("tilt", None)}
        return {name: value for name, value in vars(self).items() if (name, value) not in unset}
