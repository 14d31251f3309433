"""What a run would take, as plain data."""

from dataclasses import dataclass, field
from typing import Literal

from qenum._records.encoding import EncodingInfo
from qenum._records.run import ProblemInfo


@dataclass(frozen=True)
class Forecast:
    """A whole run, if this share of the reads are hits. The time includes any paid tuning."""

    hit_rate: float
    reads: int
    jobs: int
    qpu_seconds: float


@dataclass(frozen=True)
class EstimateRecord:
    """The fields of an estimate.

    Attributes:
        problem: What it is about.
        backend: The backend's name.
        qubits: Physical qubits for one copy of the problem. None for a classical sampler.
        longest_chain: On an annealer, the most qubits that stand for one variable.
        depth: For a circuit, its depth.
        copies: The reads that one anneal gives.
        reads_per_job: In the first jobs. Later ones are larger, and cheaper for each read.
        qpu_seconds_per_job: An upper estimate of the bill for one of those.
        tuning_qpu_seconds: Likewise for the jobs that would choose the settings.
        max_qpu_seconds: The budget that the run would have.
        solutions: The length of the list that the forecasts assume, up to 1e30.
        solutions_basis: ``proved``, ``given``, or ``seen`` in a short run of the local annealer.
        proved_by: The exact engine that answered for free, if one did.
        ratio: The p_max/p_min that the forecasts assume.
        hits: What the κ deadline then asks for.
        forecasts: One for each of several hit rates.
        notes: What the backend has to say about its reads.
        warnings: Why the reads are likely to be wasted, each with its remedy.
        encoding: The QUBO that would be sent, if not the problem's own.
        tilts: The tilts with hits that the rule would ask for, or 0 if the run would draw none.
            ``hits`` are then those of the untilted pilot.
        tilts_per_job: One for each copy that has room on the chip.
        two_qubit_gates: For a circuit, their number: the device's own, or else CX.
        fidelity: For a circuit on a device that states its errors, the chance of a read with none.
        prices: Whose they are: the backend's ``own``, or those of the device that it has only
            ``imitated``. They are ``unknown`` if it bills no QPU time, and so given as 0.
    """

    problem: ProblemInfo
    backend: str
    qubits: int | None
    longest_chain: int | None
    depth: int | None
    copies: int
    reads_per_job: int
    qpu_seconds_per_job: float
    tuning_qpu_seconds: float
    max_qpu_seconds: float
    solutions: int
    solutions_basis: str
    proved_by: str | None
    ratio: float
    hits: int
    forecasts: list[Forecast]
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    encoding: EncodingInfo | None = None
    tilts: int = 0
    tilts_per_job: int = 0
    two_qubit_gates: int | None = None
    fidelity: float | None = None
    prices: Literal["own", "imitated", "unknown"] = "own"
