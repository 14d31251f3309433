"""What a backend promises: prepare once, then draw batches with the settings frozen."""

import contextlib
import dataclasses
import math
import secrets
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.quadratic import Rows
from qenum._errors import BackendError, InputError
from qenum._problems.base import Problem
from qenum._problems.views import Subspace

JobStatus = Literal["queued", "running", "ended"]

_SHORTEST_POLL, _LONGEST_POLL, _POLL_SHARE = 0.02, 15, 1 / 8
"""Seconds between two looks at a queue, and their share of the time waited so far."""


@dataclass(frozen=True)
class Usage:
    """What a batch cost.

    Attributes:
        qpu_seconds: Billed time.
        job_id: The service's name for the job.
        discarded: Reads that were made but are not among the rows, such as broken chains.
        pending: In the answer of ``RemoteSampler.bill``, that the time is not yet final.
    """

    qpu_seconds: float = 0.0
    job_id: str | None = None
    discarded: int = 0
    pending: bool = False


@dataclass(frozen=True)
class Footprint:
    """How much of a quantum processor one copy of a problem takes.

    Attributes:
        qubits: Physical qubits.
        longest_chain: On an annealer, the most qubits that stand for one variable.
        depth: For a circuit, its depth.
        two_qubit_gates: For a circuit, their number.
        fidelity: For a circuit on a device, the chance that no gate or measurement errs.
    """

    qubits: int
    longest_chain: int | None = None
    depth: int | None = None
    two_qubit_gates: int | None = None
    fidelity: float | None = None


@dataclass(frozen=True, eq=False)
class Batch:
    """Reads from one call of a sampler.

    Attributes:
        rows: 0 and 1, one row per read and one column per variable of ``problem.variables``, in
            that order. The QUBO's auxiliary columns may follow.
        counts: Each row's multiplicity. None means one read per row, in the order drawn.
        usage: What they cost.
        raw: The reads as the device gave them, if ``rows`` says less. Only journalled.
        flaw: Why these are not independent random reads, if they are not. The run then stops,
            with no guarantee.
        broken: From an annealer with chains: whether each variable of the QUBO had its chain
            broken, with a row for each read that was made, discarded ones too.
        tilts: From a ``Tilter``'s sampler: the place of each row's tilt among those it was given.
    """

    rows: Rows
    counts: NDArray[np.int64] | None = None
    usage: Usage = Usage()
    raw: Rows | None = None
    flaw: str | None = None
    broken: NDArray[np.bool_] | None = None
    tilts: NDArray[np.int64] | None = None

    def __post_init__(self) -> None:
        rows = np.asarray(self.rows)
        if rows.ndim != 2 or rows.dtype.kind not in "biu":
            raise ValueError(f"rows must be a 2-D array of bits; got {rows.dtype} {rows.shape}")
        if rows.size and (rows.min() < 0 or rows.max() > 1):
            raise ValueError("rows must hold only 0 and 1; write spin -1 as 0")
        object.__setattr__(self, "rows", rows.astype(np.uint8, copy=False))
        if self.counts is not None:
            counts = np.asarray(self.counts)
            if counts.shape != rows.shape[:1] or (counts < 0).any() or (counts % 1).any():
                raise ValueError("counts must hold one whole number, 0 or more, for each row")
            object.__setattr__(self, "counts", counts.astype(np.int64))
        if self.tilts is not None:
            tilts = np.asarray(self.tilts, dtype=np.int64)
            if self.counts is not None or tilts.shape != rows.shape[:1] or (tilts < 0).any():
                raise ValueError("tilts must hold a place for each row, and each row be one read")
            object.__setattr__(self, "tilts", tilts)

    @classmethod
    def from_sampleset(cls, sampleset: Any, problem: Problem, **fields: Any) -> "Batch":
        """A ``dimod.SampleSet`` as a batch, whatever its vartype, column order or aggregation."""
        record = sampleset.record  # Every other view of a SampleSet sorts it.
        if not len(record):
            return cls(np.zeros((0, len(problem.variables)), dtype=np.uint8), **fields)
        rows = problem.encode(list(sampleset.variables), record.sample)
        counts = record.num_occurrences
        return cls(rows, None if (counts == 1).all() else counts, **fields)


class Sampler(ABC):
    """A backend made ready for one problem. It must pickle, to run on an executor.

    Attributes:
        settings: What was decided while preparing, as JSON: an embedding, angles, a schedule.
        min_reads: The smallest batch worth asking for.
        max_reads: The largest batch to ask for. For a local sampler, aim at a fraction of a second.
        reads_step: Batches are asked for in multiples of this, such as the copies on a chip.
        read_seconds: Roughly one core's time for a read, worked out and never timed. The exact
            engines get their share by it. If unset, qenum goes by the problem's size.
        fair: True only if, provably, no feasible solution is likelier than any optimum.
        auxiliary: Whether it samples the QUBO's auxiliary variables, if there are any. ``fair``
            is then not relied on.
        notes: Sentences that every result from this sampler should carry. A paid sampler may add
            to them as it draws.
        footprint: What ``qenum.estimate`` reports, for a quantum sampler.
        warnings: Why its reads are likely to be wasted, with remedies. ``qenum.estimate`` gives
            these as warnings, and a result carries them as notes.
    """

    settings: Mapping[str, Any] = MappingProxyType({})
    min_reads: int = 32
    max_reads: int = 10_000
    reads_step: int = 1
    read_seconds: float | None = None
    fair: bool = False
    auxiliary: bool = True
    notes: Sequence[str] = ()
    footprint: Footprint | None = None
    warnings: Sequence[str] = ()

    @abstractmethod
    def draw(self, reads: int, seed: int) -> Batch:
        """Draw about ``reads`` independent reads. ``seed`` is below 2**31 and never repeats."""

    def qpu_seconds(self, reads: int) -> float:
        """An upper estimate of the billed time of one batch."""
        return 0.0

    def imitated(self) -> "Sampler | None":
        """The paid sampler that this one simulates. An estimate asks it for prices alone."""
        return None

    def tilter(self, setup: "Setup") -> "Tilter | None":
        """How it draws under tilts. It is asked once, when the run first needs that.

        With None, the backend is prepared again for each tilted problem, with ``settings`` frozen.
        """
        return None

    def close(self) -> None:  # noqa: B027
        """Release what ``prepare`` opened."""


class Tilter(ABC):
    """Draws under several tilts in one batch. A tilt is a small change to the QUBO.

    Attributes:
        settings: What it has decided, as JSON. A run that resumes gives it back as ``frozen``.
        per_batch: The tilts in each batch. One whose reads are free may get fewer.
        min_reads: The fewest reads worth drawing under one.
    """

    settings: Mapping[str, Any] = MappingProxyType({})
    per_batch: int = 8
    min_reads: int = 4

    @abstractmethod
    def under(self, problems: Sequence[Problem]) -> Sampler:
        """A sampler that shares its reads among these, and sets ``Batch.tilts``.

        Each is the problem under a tilt, with the same variables and couplings.
        """


class JobFailed(BackendError):
    """A job has ended without an answer, so there is no point in fetching it again."""


class RemoteSampler(Sampler):
    """A sampler whose jobs outlive the process, so that none need be paid for twice.

    Attributes:
        price_factor: Set by the run before ``submit``: by how much the latest bills have passed
            ``qpu_seconds``. Allow for it in any limit that would cut a job off.
    """

    price_factor: float = 1.0

    @abstractmethod
    def submit(self, reads: int, seed: int) -> str:
        """Start a job and return its id without waiting."""

    @abstractmethod
    def fetch(self, job_id: str, seed: int) -> Batch:
        """Wait for a job, which an earlier process may have submitted."""

    def find(self, seed: int) -> str | None:
        """The id of a job submitted with ``seed`` by a process that died before storing it."""
        return None

    def bill(self, job_id: str) -> Usage | None:
        """What a job that has ended, or failed, has cost. None if ``fetch`` has said it all.

        It is asked before each further job and when the run ends, for as long as it is ``pending``.
        """
        return None

    def draw(self, reads: int, seed: int) -> Batch:
        return self.fetch(self.submit(reads, seed), seed)


class QueuedSampler(RemoteSampler):
    """A remote sampler that can say how its jobs stand, so that a run need not wait for each.

    A paid run submits several before it fetches any, and it may return while they are pending.

    Attributes:
        timeout: Seconds after which waiting for one job is an error.
        until: Set by the run before ``bill``, which must not wait past this ``time.monotonic``.
    """

    timeout: float = math.inf
    until: float = math.inf

    @abstractmethod
    def statuses(self, job_ids: Sequence[str]) -> list[JobStatus]:
        """Each job's, at once. It has "ended" if ``fetch`` would return or raise with no wait."""

    def together(self) -> contextlib.AbstractContextManager[object]:
        """Is entered around the calls of ``submit`` that are planned together, if there are two."""
        return contextlib.nullcontext()

    def polls(self, job_ids: Sequence[str], until: float = math.inf) -> Iterator[list[JobStatus]]:
        """The statuses time and again, until the first job has ended or ``until`` has passed."""
        started = time.monotonic()
        while True:
            yield (statuses := self.statuses(job_ids))
            now = time.monotonic()
            if statuses[0] == "ended" or now >= until:
                return
            if now >= started + self.timeout:
                raise BackendError(
                    f"job {job_ids[0]} has no answer after {self.timeout:g} s. It is not lost: "
                    "run again with the same journal to fetch it, perhaps with a longer timeout"
                )
            pause = min(max(_POLL_SHARE * (now - started), _SHORTEST_POLL), _LONGEST_POLL)
            time.sleep(min(pause, until - now, started + self.timeout - now))

    def wait(self, job_id: str) -> None:
        """For ``fetch`` to begin with."""
        for _ in self.polls([job_id]):
            pass


def new_run_id() -> str:
    return secrets.token_hex(6)


@dataclass(frozen=True)
class Setup:
    """What a run lends to ``Backend.prepare``.

    Attributes:
        seed: For whatever is random in preparing. Below 2**31.
        frozen: On resuming, the ``settings`` of the first time. Use them rather than tune again.
        trial: ``trial(sampler, reads)`` draws a batch for tuning. The run keeps its solutions and
            charges it to the budget, but counts no hits. None outside a run.
        run_id: Unique to the run and kept when it resumes. Label remote jobs with it and their
            seed, so that ``find`` can find them.
        until: When ``max_seconds`` ends, by ``time.monotonic``. End a long search before that.
        dry_run: Whether this is for an estimate. Nothing will be drawn, so simulate nothing large.
    """

    seed: int = 0
    frozen: Mapping[str, Any] | None = None
    trial: Callable[[Sampler, int], Batch] | None = None
    run_id: str = field(default_factory=new_run_id)
    until: float = math.inf
    dry_run: bool = False

    def trials(self) -> Callable[[Sampler, int], Batch]:
        """``trial``, or outside a run a stand-in that just draws."""
        rng = np.random.default_rng(self.seed)
        return self.trial or (lambda sampler, reads: sampler.draw(reads, int(rng.integers(2**31))))


class Backend(ABC):
    """A way to sample, and its options. Write it as a frozen dataclass: the fields are the options.

    A field with ``compare=False`` does not affect the reads, and may change when a run resumes.

    Attributes:
        name: What results and journals call it.
        requires: Top-level modules that it needs.
        extra: The extra of qenum that installs them, if one does.
        default_max_reads: The budget of a paid run that sets none.
        default_max_qpu_seconds: Likewise.
    """

    name: ClassVar[str]
    requires: ClassVar[Sequence[str]] = ()
    extra: ClassVar[str | None] = None
    default_max_reads: ClassVar[int | None] = 10_000
    default_max_qpu_seconds: ClassVar[float | None] = 5.0

    @abstractmethod
    def prepare(self, problem: Problem, setup: Setup = Setup()) -> Sampler:
        """Embed, transpile or tune, once."""

    @property
    def paid(self) -> bool:
        """Whether reads cost money. They then get a budget and a journal, and no executor."""
        return False

    @property
    def read_budget(self) -> int | None:
        """If it bills no QPU time, a default for ``max_reads`` that holds whatever else is set."""
        return None

    @property
    def min_jobs(self) -> int:
        """The fewest batches that stand for this backend, if each has a bias of its own.

        No run ends as ``measured`` on fewer, and an audit plans more than that many.
        """
        return 1

    @property
    def tilt_size(self) -> float | str | None:
        """The size of its random tilts, "auto", or 0 for none. None if it can take no field.

        With any but None, a recombined list is challenged before it is called complete.
        """
        return None

    def subspace(self, problem: Problem) -> Subspace | None:
        """The states that this backend can reach, or None for all."""
        return None

    def encodes(self, problem: Problem) -> bool:
        """Whether ``prepare`` should get the problem as ``qenum.encode`` writes it.

        Say no if an option, such as an embedding, was made for the problem's own QUBO.
        """
        return False

    def cancel_jobs(self, job_ids: Sequence[str]) -> list[str]:
        """Ask the service to cancel these jobs. Returns those that it has cancelled."""
        raise InputError(f"{self.name} cannot cancel jobs; do that with the service's own tools")

    def options(self) -> dict[str, Any]:
        """The options that shape the reads, for the record. Leave secrets out."""
        if not dataclasses.is_dataclass(self):
            return {}
        return {f.name: getattr(self, f.name) for f in dataclasses.fields(self) if f.compare}
