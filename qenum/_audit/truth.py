"""The optima to test against, and what uniform guessing would find."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from qenum._arithmetic.quadratic import Rows
from qenum._arithmetic.ties import under
from qenum._errors import InputError, InputTypeError, warn
from qenum._exact.search import search
from qenum._precision import doubts, sharpened
from qenum._problems.base import Problem
from qenum._problems.states import bits_of, in_stable_order, pack
from qenum._records.audit import GroundTruth
from qenum._rule.tally import Tally
from qenum._verdict import MOST_LISTED, Verdict, in_order, rescorer
from qenum_text import counted

_WORK = 3
"""In seconds, roughly. The search has no turns before this one."""

_GUESS_BITS = 14
_FEWEST_GUESSES = 16
_GUESSING_NANOSECONDS, _GUESSED_BIT_NANOSECONDS = 2e8, 100
_SMALLEST_SHARE_BITS = 1000
"""A share below 2**-1000 would soon round to zero."""


class Truth(NamedTuple):
    """``unlisted`` is the number of optima beyond ``states``, where that is proved."""

    states: list[bytes]
    best: int | None
    worst: int | None
    ceiling: float
    kind: GroundTruth
    unlisted: int = 0

    @property
    def notes(self) -> list[str]:
        optima = counted(len(self.states) + self.unlisted, "optimal solution")
        too_many = f"An exact search counts {optima}, too many to test one by one."
        return [too_many] if self.unlisted else []


def supplied_optima(problem: Problem, optima: Iterable[Any]) -> Tally[bytes]:
    """Checked before any read is paid for."""
    optima = list(optima)
    if not optima:
        raise InputError("optima is empty; leave it out if you know none")
    rows = np.concatenate([_row_of(problem, solution) for solution in optima])
    feasible, costs, slacks = problem.assess(rows)
    if not feasible.all():
        raise InputError(f"the supplied optimum {optima[np.argmin(feasible)]!r} is not feasible")
    tally = Tally[bytes](problem.cutoff)
    tally.add(pack(problem.canonical(rows)), costs, slacks, np.zeros(len(rows), dtype=np.int64))
    if (worse := ~under(tally.ceiling, costs, slacks)).any():
        raise InputError(f"the supplied optimum {optima[np.argmax(worse)]!r} is worse than others")
    return tally


def establish(
    problem: Problem,
    drawn: Sequence[Tally[bytes]],
    supplied: Tally[bytes] | None,
    budget: float,
    max_seconds: float | None,
) -> Truth:
    known = Tally[bytes](problem.cutoff)
    for tally in drawn:
        known = known.merged(tally)
    if supplied is not None and _holds_all(supplied, sharpened(problem, known.merged(supplied))):
        return _listed(problem, supplied, "supplied")
    # Also when the reads show that the supplied list is not the whole truth.
    known = known if supplied is None else known.merged(supplied)
    try:
        verdict = search(problem, _WORK * budget, MOST_LISTED, known.ceiling, max_seconds)
    except KeyboardInterrupt:
        warn("The exact search was interrupted, so only the optima that were seen are tested.")
        verdict = Verdict(Tally(problem.cutoff))
    exact = verdict.tally
    if verdict.diagram is None:
        kind: GroundTruth = "exact" if verdict.engine else "seen"
        return _listed(problem, sharpened(problem, known.merged(exact)), kind)
    if verdict.count <= MOST_LISTED:
        diagram = in_order(problem, exact, verdict.diagram)
        check, states = rescorer(problem, exact, diagram), []
        for rows in diagram.pieces():
            check(rows)
            states += pack(problem.canonical(rows))
        return Truth(states, exact.best, exact.worst, exact.ceiling, "exact")
    known.lower(exact.ceiling)
    seen = _listed(problem, known, "seen")
    seen = seen._replace(
        best=exact.best, worst=exact.worst, unlisted=verdict.count - len(seen.states)
    )
    warn(f"{seen.notes[0]} The audit tests those that were seen.")
    return seen


def _listed(problem: Problem, known: Tally[bytes], kind: GroundTruth) -> Truth:
    for doubt in doubts(problem, known):
        warn(doubt)
    states = known.solutions
    states = [states[i] for i in in_stable_order(problem, states, known.costs)]
    return Truth(states, known.best, known.worst, known.ceiling, kind)


def guessing(problem: Problem, truth: Truth) -> tuple[float, float] | None:
    """The feasible and optimal shares of all states: counted, or for many variables estimated."""
    width = len(problem.variables)
    if not problem.scorable:
        return None
    if width <= _GUESS_BITS:
        rows = bits_of(np.arange(2**width), width)
    else:
        each = problem.scoring_work + _GUESSED_BIT_NANOSECONDS * width
        guesses = int(np.clip(_GUESSING_NANOSECONDS / each, _FEWEST_GUESSES, 2**_GUESS_BITS))
        rows = np.random.default_rng(0).integers(2, size=(guesses, width), dtype=np.uint8)
    feasible, costs, slacks = problem.assess(rows)
    states = (len(truth.states) + truth.unlisted) * (problem.encodings or 1)
    listed = max(states / 2**width, 2.0**-_SMALLEST_SHARE_BITS)
    optimal = float((feasible & under(truth.ceiling, costs, slacks)).mean())
    optimal = listed if problem.encodings else max(listed, optimal)
    return max(float(feasible.mean()), optimal), optimal


def _holds_all(supplied: Tally[bytes], known: Tally[bytes]) -> bool:
    return set(supplied.solutions) == set(known.solutions)


def _row_of(problem: Problem, solution: Any) -> Rows:
    if isinstance(solution, Mapping):
        return problem.encode(list(solution), np.array([list(solution.values())]))
    if problem.shape not in ("set", "cut"):
        raise InputTypeError(f"each optimum must be a dict of label → value; got {solution!r}")
    is_pair = problem.shape == "cut" and not set(map(_hashable, solution)) <= set(problem.labels)
    nodes = set(next(iter(solution)) if is_pair else solution)
    if not nodes <= set(problem.labels):
        raise InputError(f"the supplied optimum {solution!r} has nodes that are not in the graph")
    return np.array([[label in nodes for label in problem.labels]], dtype=np.uint8)


def _hashable(part: Any) -> Any:
    return frozenset(part) if isinstance(part, set | list) else part
