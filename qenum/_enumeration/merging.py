"""Bring together the solutions that were drawn, recombined and proved."""

import functools
import itertools
from collections.abc import Container, Iterator
from typing import Any, NamedTuple

from qenum._problems.base import Problem
from qenum._problems.states import pack, unpack
from qenum._records.deferred import Deferred
from qenum._sets.layout import Layout
from qenum._sets.solution_set import SolutionSet
from qenum._sets.union import States
from qenum._solutions.listed import Listed
from qenum._solutions.pool import SolutionPool
from qenum._solutions.solved import Snapshot, SolveResult


class Merged(NamedTuple):
    """All the solutions of a run, and how its three sources agree.

    Attributes:
        drawn: The reads on each one that the sampler found, in tuning too.
        unexpected: How many the engines found, and neither the sampler nor recombination.
        refutes_proof: Whether the engines claim a whole list that lacks some that those found.
    """

    listed: Listed
    drawn: dict[bytes, int]
    unexpected: int
    refutes_proof: bool

    @classmethod
    def of(
        cls,
        problem: Problem,
        own: SolutionPool,
        solved: SolveResult | None,
        snapshot: Snapshot | None,
    ) -> "Merged":
        sampled = own.tally
        known = sampled if snapshot is None else sampled.merged(snapshot.found.tally)
        pool = SolutionPool(problem, known if solved is None else known.merged(solved.tally))
        if snapshot is not None and snapshot.found.diagram is not None:
            pool.replace_diagram(snapshot.found.diagram)
        beside = pool.beside_diagram()
        proof = solved if solved is not None and solved.engine is not None else None
        if proof is not None and _has_all(problem, proof, pool):
            listed, refutes = Listed.of(problem, pool.tally, proof.diagram), False
        else:
            listed, refutes = Listed.of_pool(problem, pool, beside), proof is not None
        expected = sum(state in known and state in listed.tally for state in beside)
        expected += 0 if pool.diagram is None else pool.diagram.count
        pairs = zip(listed.tally.solutions, listed.tally.counts.tolist(), strict=True)
        # Of the n best, those with no hits are neighbours of reads, or came from tuning.
        is_drawn = own.tilts.met if problem.n_best > 1 else sampled
        drawn = {s: n for s, n in pairs if n or s in is_drawn}
        return cls(listed, drawn, 0 if solved is None else listed.states.count - expected, refutes)

    @property
    def missed(self) -> int:
        return self.listed.states.count - len(self.drawn)

    def only_under_tilt(self, tilted: Container[bytes]) -> list[Any]:
        """Those of these states that are solutions, and have no hits."""
        states = sorted(state for state, hits in self.drawn.items() if not hits and state in tilted)
        problem = self.listed.problem
        return problem.decode(unpack(states, len(problem.variables)))

    def lists(self, found: SolutionSet, length: int) -> dict[str, Any]:
        """The lists of a result, for the first ``length`` solutions."""
        states, layout = self.listed.states, self.listed.problem.layout
        reads = functools.partial(_reads, states, layout, self.drawn, length)
        missed = self.missed if length == found.count else None
        return {
            "solutions": Deferred(functools.partial(itertools.islice, found, length), length),
            "counts": Deferred(functools.partial(_counts, reads), length),
            "objectives": list(itertools.islice(self.listed.objectives(), length)),
            "missed_by_sampler": Deferred(functools.partial(_missed, found, reads), missed),
        }


def _has_all(problem: Problem, proof: SolveResult, pool: SolutionPool) -> bool:
    if pool.diagram is not None and pool.diagram.count > proof.count:
        return False
    if proof.diagram is None:
        return all(state in proof.tally for state in pool.tally.solutions)
    return bool(proof.diagram.holds(unpack(pool.tally.solutions, len(problem.variables))).all())


def _reads(
    states: States, layout: Layout, drawn: dict[bytes, int], length: int
) -> Iterator[int | None]:
    """The reads on each solution in order; None if the sampler never found it."""
    each = (state for rows in states.pieces() for state in pack(rows & layout.shown))
    return map(drawn.get, itertools.islice(each, length))


def _counts(reads: Any) -> Iterator[int]:
    return (count or 0 for count in reads())


def _missed(found: SolutionSet, reads: Any) -> Iterator[Any]:
    return (solution for count, solution in zip(reads(), found, strict=False) if count is None)
