"""The record of an enumeration."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, NamedTuple, cast

from qenum._records.deferred import deferring
from qenum._records.encoding import ChainBreaks, EncodingInfo, RepairInfo
from qenum._records.run import BackendInfo, ProblemInfo, Spending, StopReason
from qenum._sets.solution_set import Basis, SolutionSet
from qenum_calibration.fairness import Findings
from qenum_calibration.quantities import (
    Count,
    Epsilon,
    Flag,
    Number,
    Positive,
    Restored,
    Share,
    Size,
    Unbounded,
)

_BuiltLater = Annotated[SolutionSet, Restored(lambda _: None)]
"""The loader builds it from its stored states, or else ``Result`` does from the list."""


class Step(NamedTuple):
    """The state of a run after one batch."""

    reads: Count
    hits: Count
    found: Count
    deadline: Unbounded


@dataclass(frozen=True)
class Recombination:
    """How a run that recombined its reads stood when it ended.

    Attributes:
        rule: What it counted: the ``differences`` between hits, those between the optima of
            ``groups`` of reads, or whole ``solutions`` as the κ deadline does.
        differences: The terms that vary among the hits, or for groups among all the solutions.
        draws: The hits, or the groups that reached the best cost.
        rarest: The draws that showed the rarest difference.
        needed: How many must show it.
        groups: The groups recombined since the best cost was found.
    """

    rule: Literal["solutions", "differences", "groups"]
    differences: Count
    draws: Count
    rarest: Count
    needed: Count
    groups: Count


@dataclass(frozen=True)
class Tilts:
    """The random tilts of a run.

    Attributes:
        count: How many were drawn.
        reads: The reads under them.
        draws: Those that gave a solution of the list, since the rule last started. None if the
            rule counted hits instead, as after resuming with ``tilt=0``.
        size: The standard deviation of what a tilt adds to the cost of a flip, in steps. With
            ``tilt="auto"``, this and ``share`` are as they stood at the end.
        share: The share of the variables that each tilt touches.
        step: The model's smallest difference in cost, or more if that is tiny.
    """

    count: Count
    reads: Count
    draws: Count | None
    size: Size
    share: Share
    step: Size


@dataclass(frozen=True)
class Challenge:
    """The reads that were drawn under fields against what all the known optima share.

    Attributes:
        fields: How many fields were tried.
        reads: The reads under them, which are never hits.
        finds: How often they found something new, which restarted the rule.
        passed: Whether the list as it stands has been through them all.
    """

    fields: Count
    reads: Count
    finds: Count
    passed: Flag


@deferring("solutions", "counts", "missed_by_sampler")
@dataclass(frozen=True, repr=False)
class ResultRecord:
    """The solutions found, and what their being all of them rests on.

    Attributes:
        solutions: In your terms and a stable order: a frozenset of nodes, a pair of frozensets
            for a cut, or a dict of label → value. It is built when first used, and holds the first
            ``max_solutions`` of a larger ``solution_set``.
        counts: The untilted reads on each. Zero for one that none of those gave after tuning.
        objective: The best value, in your sense; None if nothing feasible was seen.
        objectives: Each solution's value. They differ under a tolerance, and among the n best.
        complete: ``solutions`` are all: the deadline was met, or the exact check finished.
        basis: What ``complete`` rests on: ``proved`` (the exact check), ``theorem`` (a sampler
            known to be fair), ``assumed`` (your ratio), ``measured`` (the counts), or ``none``.
        failure_bound: 0 if proved, ε if the deadline was met, else the anytime bound.
        stop_reason: Why sampling ended.
        missed_by_sampler: The solutions that only recombination or the exact check found.
        reads: All reads, tilted ones too, with tuning aside.
        hits: The untilted reads on ``solution_set``.
        seed: Repeats this run.
        fairness: How evenly the hits fell.
        epsilon: The tolerated chance of a wrong list.
        ratio: The p_max/p_min that the deadline used, whether given or measured.
        deadline: The hits that the rule asked for at the end, or the tilts if it counted those.
        warnings: What was warned of, kept with the result.
        levels: The lowest objectives drawn, each with its reads.
        history: Reads, hits, solutions found and the deadline, as the run went.
        journal: The journal's path, if there is one.
        solution_set: All the solutions known, with their count and what that rests on.
        proved_by: The exact engine that proved ``solution_set``, if one did.
        notes: What else to know, such as an extra that might have helped.
        unseen_share: A bound on the share of further hits that would be new or better. It holds
            with probability 1 - ε for any sampler whose reads are independent. It is 0 after a
            proof, and None until a hit has repeated the list.
        recombination: None if the run did not recombine, or a proof made that needless.
        more_reads: For a run that stopped short, about how many more it needs, if that can be told.
        outlook: The same in words, with what would help if more reads will not.
        best: The n of :func:`enumerate_best`; 1 for all the optima.
        last_objective: The worst value in ``solution_set``.
        among: The states that the backend can reach, if not all. Every claim is about them alone.
        hopeless: Whether ``more_reads`` is so many that sampling on will not help much.
        encoding: The QUBO that the sampler got, with its penalties, if not the problem's own.
        chain_breaks: How often a QPU's chains broke, if it had any.
        repair: With ``repair=True``, the hits before and after, and those of random states.
        tilts: None if the run drew no random tilts.
        challenge: None unless the run recombined, on a backend that can take a field.
        only_under_tilt: The solutions that the sampler gave only under a tilt or a challenge.
    """

    solutions: list[Any]
    counts: list[Count]
    objective: Number | None
    objectives: list[Number]
    complete: Flag
    basis: Basis
    failure_bound: Share
    stop_reason: StopReason
    missed_by_sampler: list[Any]
    reads: Count
    hits: Count
    seed: Count
    fairness: Findings
    epsilon: Epsilon
    optimize: Flag
    ratio: Unbounded
    calibrated: Flag
    deadline: Unbounded
    warnings: list[str]
    levels: list[tuple[Number, Count]]
    history: list[Step]
    problem: ProblemInfo
    backend: BackendInfo
    spending: Spending
    versions: dict[str, str]
    journal: str | None = field(compare=False)
    solution_set: _BuiltLater = field(default=cast(SolutionSet, None))
    proved_by: str | None = None
    notes: list[str] = field(default_factory=list)
    unseen_share: Share | None = None
    recombination: Recombination | None = None
    more_reads: Count | None = None
    outlook: str | None = None
    best: Positive = 1
    last_objective: Number | None = None
    among: str | None = None
    hopeless: Flag = False
    encoding: EncodingInfo | None = None
    chain_breaks: ChainBreaks | None = None
    repair: RepairInfo | None = None
    tilts: Tilts | None = None
    challenge: Challenge | None = None
    only_under_tilt: list[Any] = field(default_factory=list)


def is_cut(result: ResultRecord) -> bool:
    """Whether its list holds only the first part of its solution set."""
    return len(result.objectives) < result.solution_set.count


def counted_tilts(result: ResultRecord) -> bool:
    """Whether the draws of its rule were tilts."""
    return result.tilts is not None and result.tilts.draws is not None


def untilted_reads(result: ResultRecord) -> int:
    return result.reads - sum(each.reads for each in (result.tilts, result.challenge) if each)


def warnings_of(result: ResultRecord) -> list[str]:
    """A result's own warnings, and what has come to light since it was stored."""
    return [*result.warnings, *filter(None, [doubt_of_proof(result)])]


def doubt_of_proof(result: ResultRecord) -> str | None:
    """A warning, if a stored proof may be wrong. A result lacks the model that would tell."""
    if (result.proved_by, result.versions.get("qenum")) != ("CP-SAT", "0.2.0"):
        return None
    return (
        "Do not rely on this proof. qenum 0.2.0 let CP-SAT miss solutions where the coefficients, "
        "scaled to whole numbers, add up to a billion or more. To prove it again, load the run's "
        "journal or repeat the run."
    )
