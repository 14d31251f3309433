"""A scored batch, cut down to what the rule, the audit and the journal need."""

import dataclasses
import itertools
import zlib
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.quadratic import Rows
from qenum._arithmetic.ties import under
from qenum._backends.contract import Batch, Usage
from qenum._problems.base import Problem
from qenum._problems.neighbours import neighbours_of
from qenum._problems.states import number, pack, unpack
from qenum._records.run import Role
from qenum._rule.streak import Streak
from qenum._rule.tally import Arrivals
from qenum_calibration import dependence

LEVELS_KEPT = 32
_RIVALS_KEPT = 32
_LOWEST_KEPT, _SAMPLED, _SAMPLED_IF_DEAR = 128, 256, 2**16
_SHARE_OF_THE_BEST = 4


class Parents(NamedTuple):
    """Whole reads to recombine, with the variables that a solution leaves out.

    Attributes:
        lowest: Different feasible ones, cheapest first, with their ``costs``.
        sample: Some or all of the batch, in a random order. If it is tilted, all, tilt by tilt.
    """

    lowest: list[bytes]
    costs: NDArray[Any]
    sample: list[bytes]


class Breaks(NamedTuple):
    """The reads with any broken chain, and those in which each variable of the QUBO had one."""

    reads: int
    by_variable: list[int]


class Repairs(NamedTuple):
    """The feasible reads that may prove to be hits, as levels: least costs with their reads.

    Attributes:
        control: Those among as many random states, repaired alike.
        control_states: The best of those.
    """

    raw: list[tuple[int, int]]
    repaired: list[tuple[int, int]]
    control: list[tuple[int, int]]
    control_states: list[bytes]


class ByTilt(NamedTuple):
    """How a batch's reads fall among its tilts.

    Attributes:
        reads: Those of each tilt that were not discarded.
        counts: By tilt and by place in the summary's ``states``.
    """

    reads: list[int]
    counts: NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class BatchSummary:
    """A scored batch, whose size follows its solutions and not its reads.

    Attributes:
        reads: All reads, discarded ones too.
        feasible: The feasible reads.
        distinct: The different states among those.
        states: The solutions that the batch alone would list, then its commonest worse ones, with
            ``costs``, ``errors`` and ``counts`` alongside. For the n best, good neighbours follow.
            One can stand twice. Costs are the exact integers of ``problem.cost``.
        levels: The lowest costs, each with its reads.
        effort: The nanoseconds that one core would roughly take to draw it; 0 if not known.
        parents: None in a batch that qenum 0.1.0 stored.
        repairs: If this is set, the rest is about the reads as repaired.
        wave: The number of the first batch that was sent with it, or else its own.
        place: How many jobs of its wave come before it. It was planned without their answers.
    """

    reads: int
    feasible: int
    distinct: int
    states: list[bytes]
    costs: NDArray[Any]
    errors: NDArray[Any]
    counts: NDArray[np.int64]
    levels: list[tuple[int, int]]
    repeats: dependence.Repeats | None
    signatures: list[dependence.Signature]
    usage: Usage
    flaw: str | None
    effort: float = 0
    parents: Parents | None = None
    origin: Role | Literal["recording"] = "sampling"
    breaks: Breaks | None = None
    repairs: Repairs | None = None
    by_tilt: ByTilt | None = None
    wave: int = 0
    place: int = 0

    @property
    def is_tuning(self) -> bool:
        return self.origin == "tuning"

    @property
    def is_job(self) -> bool:
        """Whether its reads may share a bias, so that they are not each an independent draw."""
        is_remote = self.usage.job_id is not None or bool(self.usage.qpu_seconds)
        return is_remote or self.origin == "recording"

    def each_tilt(self) -> list[list[bytes]]:
        """The whole reads of each tilt."""
        assert self.by_tilt is not None
        assert self.parents is not None
        bounds = itertools.pairwise(itertools.accumulate(self.by_tilt.reads, initial=0))
        return [self.parents.sample[first:last] for first, last in bounds]

    def extending(self, streak: Streak, arrivals: Arrivals, on_new: NDArray[np.int64]) -> Streak:
        """The streak after this batch. Each state met before a better cost may have been listed."""
        if arrivals.restarted and not on_new.all():  # A neighbour of any read may have done it.
            return streak.broken(self.distinct)
        if arrivals.restarted and len(on_new):
            streak = streak.broken(max(self.distinct - len(on_new), 0))
        return streak.after(arrivals.hits, on_new)


def summarize(batch: Batch, problem: Problem, *, dear: bool = False) -> BatchSummary:
    """Score a batch from the problem itself, each different state once.

    If its reads are ``dear``, none is spared from recombination.
    """
    width = len(problem.variables)
    if batch.rows.shape[1] < width:
        raise ValueError(f"the reads have {batch.rows.shape[1]} columns for {width} variables")
    rows, weights = batch.rows[:, :width], batch.counts
    if weights is not None:
        rows, weights = rows[weights > 0], weights[weights > 0]
    table: dict[bytes, int] = {}
    order = number(pack(rows), table)
    states = list(table)
    counts = np.bincount(order, weights, len(states)).astype(np.int64)

    distinct = unpack(states, width)
    feasible, costs, errors = problem.assess(distinct)
    ordered = weights is None and batch.tilts is None and not _sorted_by_cost(costs[order])
    usable = np.flatnonzero(feasible)
    ceiling = problem.ceiling_among(distinct[usable], (costs + errors)[usable])
    best = usable[under(ceiling, costs[usable], errors[usable])]
    rivals = np.setdiff1d(usable, best, assume_unique=True)
    rivals = rivals[np.argsort(-counts[rivals], kind="stable")[:_RIVALS_KEPT]]
    kept = np.concatenate([best, rivals])
    levels, level_of = np.unique(costs[usable], return_inverse=True)
    level_counts = np.bincount(level_of, counts[usable]).astype(np.int64)
    lowest = levels[:LEVELS_KEPT].tolist(), level_counts[:LEVELS_KEPT].tolist()

    low = usable[lowest_of(costs[usable], _LOWEST_KEPT)]
    sample, by_tilt = _sample(states, counts, _SAMPLED_IF_DEAR if dear else _SAMPLED), None
    if batch.tilts is not None:
        sample = [states[i] for i in order[np.argsort(batch.tilts, kind="stable")].tolist()]
        by_tilt = _by_tilt(batch.tilts, order, kept)

    summary = BatchSummary(
        reads=int(counts.sum()) + batch.usage.discarded,
        feasible=int(counts[usable].sum()),
        distinct=len(usable),
        states=pack(problem.canonical(distinct[kept])),
        costs=costs[kept],
        errors=errors[kept],
        counts=counts[kept],
        levels=list(zip(*lowest, strict=True)),
        repeats=dependence.repeats(order) if ordered else None,
        signatures=dependence.signatures(states, counts, order if ordered else None),
        usage=batch.usage,
        flaw=batch.flaw,
        parents=Parents([states[i] for i in low], costs[low], sample),
        by_tilt=by_tilt,
    )
    if problem.n_best == 1:
        return summary
    best_first = distinct[best[np.argsort(costs[best], kind="stable")]]
    return _with_undrawn(summary, problem, neighbours_of(problem, best_first), ceiling)


def _with_undrawn(
    summary: BatchSummary, problem: Problem, rows: Rows, ceiling: float
) -> BatchSummary:
    """The summary, with those of these states that would make its list, at a count of zero."""
    feasible, costs, errors = problem.assess(rows)
    ceiling = min(ceiling, problem.ceiling_among(rows[feasible], (costs + errors)[feasible]))
    good, by_tilt = feasible & under(ceiling, costs, errors), summary.by_tilt
    return dataclasses.replace(
        summary,
        states=summary.states + pack(problem.canonical(rows[good])),
        costs=np.concatenate([summary.costs, costs[good]]),
        errors=np.concatenate([summary.errors, errors[good]]),
        counts=np.pad(summary.counts, (0, good.sum())),
        by_tilt=by_tilt
        and ByTilt(by_tilt.reads, np.pad(by_tilt.counts, ((0, 0), (0, good.sum())))),
    )


def _by_tilt(tilts: NDArray[np.int64], states: NDArray[np.int64], kept: NDArray[np.intp]) -> ByTilt:
    """From each read's tilt, and the number of its state."""
    reads = np.bincount(tilts)
    counts = np.zeros((len(reads), states.max(initial=-1) + 1), dtype=np.int64)
    np.add.at(counts, (tilts, states), 1)
    return ByTilt(reads.tolist(), counts[:, kept])


def lowest_of(costs: NDArray[Any], most: int) -> NDArray[np.intp]:
    """The places of the lowest costs. The very best are listed anyway, and get only a share."""
    order = np.argsort(costs, kind="stable")
    best = int((costs == costs[order[:1]]).sum())
    return np.concatenate([order[:best][: most // _SHARE_OF_THE_BEST], order[best:]])[:most]


def _sample(states: list[bytes], counts: NDArray[np.int64], most: int) -> list[bytes]:
    rng = np.random.default_rng(zlib.crc32(b"".join(states[:8]) + counts.astype("<i8").tobytes()))
    reads = rng.choice(int(counts.sum()), min(most, int(counts.sum())), replace=False)
    return [states[i] for i in np.searchsorted(np.cumsum(counts), reads, side="right").tolist()]


def _sorted_by_cost(costs: NDArray[Any]) -> bool:
    return len(costs) > 1 and bool(costs[0] < costs[-1] and (np.diff(costs) >= 0).all())
