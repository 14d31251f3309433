"""The record of an audit."""

from dataclasses import dataclass, field
from typing import Any, Generic, Literal, NamedTuple, TypeVar, cast

from qenum._records.deferred import deferring
from qenum._records.encoding import ChainBreaks, EncodingInfo, RepairInfo
from qenum._records.run import BackendInfo, ProblemInfo, Spending
from qenum_calibration.checks import Check
from qenum_calibration.fairness import Findings, Verdict
from qenum_calibration.forecast import Validation
from qenum_calibration.leaning import Leaning
from qenum_calibration.measures import Measures
from qenum_calibration.quantities import Count, Epsilon, Number, Positive, Share, Size

Value = TypeVar("Value")
GroundTruth = Literal["exact", "supplied", "seen"]


@dataclass(frozen=True)
class Advice:
    """What enumerating with this sampler would take. None where the reads cannot say.

    Attributes:
        paper_failure_rate: How often a run with ``ratio=1`` would miss an optimum, by simulation.
        ratio: A ratio to enumerate with: the upper end of the interval for the commonest
            feasible solution against the rarest optimum.
        reads: The reads that a run at that ratio would take.
        qpu_seconds: Their billed time, at the rate seen.
    """

    paper_failure_rate: Share | None
    ratio: Size | None
    reads: Count | None
    qpu_seconds: Size | None


class Period(NamedTuple):
    """One batch, or a few in a row: its reads, its hits, and those on two telling optima."""

    reads: Count
    hits: Count
    commonest: Count
    rarest: Count


@dataclass(frozen=True)
class SourceAudit:
    """The findings about one backend, or one set of recorded samples.

    Attributes:
        name: Its name in the report.
        counts: The reads on each of the audit's ``optima``.
        fairness: How evenly those fell.
        checks: Every finding, by name in ``check.name``.
        more_reads: For ``inconclusive``, about how many more reads would decide.
        unseen_share: Where the optima are not all known, the share of hits that others would take.
        stopped_early: Why it has fewer reads than were asked for, if it has.
        measures: Entropy, total variation and their kin, where all the optima are known.
        leaning: Where those are many, the variables and couplings that the sampler leans on.
        probabilities: Each optimum's, where the samples had no counts. There are then no reads.
        encoding: As for a result, and so are ``chain_breaks`` and ``repair``.
        tilts: How many random tilts the reads were drawn under, if any.
        journal: If it stopped early, the path by which to resume it.
    """

    name: str
    reads: Count
    feasible: Count
    counts: list[Count]
    fairness: Findings
    checks: list[Check]
    more_reads: Count | None
    unseen_share: Share | None
    advice: Advice
    validation: Validation | None
    levels: list[tuple[Number, Count]]
    periods: list[Period]
    backend: BackendInfo
    seed: Count | None
    spending: Spending
    stopped_early: str | None
    measures: Measures | None = None
    leaning: Leaning | None = None
    probabilities: list[Size] | None = None
    encoding: EncodingInfo | None = None
    chain_breaks: ChainBreaks | None = None
    repair: RepairInfo | None = None
    tilts: Count | None = None
    journal: str | None = field(default=None, compare=False)

    @property
    def weights(self) -> list[int] | list[float]:
        return self.counts if self.probabilities is None else self.probabilities

    @property
    def hit_rate(self) -> float:
        return sum(self.weights) / max(self.reads, 1)


class _OfOnlySource(Generic[Value]):
    """An attribute of an audit, which is that of its one source's fairness."""

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    def __get__(self, audit: "AuditRecord | None", _: type) -> Value:
        return cast(Value, self if audit is None else getattr(audit._only.fairness, self._name))


@deferring("optima")
@dataclass(frozen=True, repr=False)
class AuditRecord:
    """Findings about one or more samplers on one problem.

    An audit of one source has that source's findings as attributes too: ``hits``, ``chi2``,
    ``dof``, ``p_value``, ``pearson_p_value``, ``design_effect``, ``ratio``, ``ratio_interval``,
    ``verdict`` and ``never_drawn``.

    Attributes:
        optima: The solutions tested. Of more than a million, only those that were seen.
        objective: Their objective, or None if nothing feasible is known.
        ground_truth: They are all the optima, by ``exact`` search or as ``supplied``, or else
            only those ``seen``.
        sources: The findings for each backend or set of samples.
        epsilon: The ε that the advice is for.
        notes: What else to know of the optima, such as their number if it is too large to list.
        best: How many of the best solutions ``optima`` stands for; 1 for the optima alone.
        last_objective: The worst value among them, where that is known.
        unlisted: The optima beyond ``optima`` that the tests allowed for.
    """

    optima: list[Any]
    objective: Number | None
    ground_truth: GroundTruth
    sources: list[SourceAudit]
    epsilon: Epsilon
    problem: ProblemInfo
    versions: dict[str, str]
    notes: list[str] = field(default_factory=list)
    best: Positive = 1
    last_objective: Number | None = None
    unlisted: Count = 0

    hits = _OfOnlySource[int]()
    chi2 = _OfOnlySource[float]()
    dof = _OfOnlySource[int]()
    p_value = _OfOnlySource[float]()
    ratio = _OfOnlySource[float]()
    ratio_interval = _OfOnlySource[tuple[float, float]]()
    verdict = _OfOnlySource[Verdict]()

    @property
    def pearson_p_value(self) -> float:
        own = self._only.fairness.pearson_p_value
        return self.p_value if own is None else own

    @property
    def stop_reason(self) -> str | None:
        """Why a source stopped early, if one did."""
        return next(filter(None, (source.stopped_early for source in reversed(self.sources))), None)

    @property
    def design_effect(self) -> float:
        return self._only.fairness.inflation

    @property
    def never_drawn(self) -> list[Any]:
        return [s for s, count in zip(self.optima, self._only.weights, strict=True) if not count]

    @property
    def _only(self) -> SourceAudit:
        if len(self.sources) != 1:
            raise AttributeError("this audit has several sources; see audit.sources[i].fairness")
        return self.sources[0]
