"""The warnings and notes that a result carries."""

import math
from collections.abc import Iterator

import numpy as np

from qenum._enumeration.merging import Merged
from qenum._enumeration.witnesses import might_repair, remedy
from qenum._exact.choice import missing_engine
from qenum._output.queue_wording import of_pending
from qenum._problems.base import Problem
from qenum._problems.views import Restriction
from qenum._records.run import StopReason
from qenum._run.feeds import Feed
from qenum._solutions.listed import Listed
from qenum._solutions.precision import doubts
from qenum._solutions.solved import SolveResult
from qenum._tilts.random import LEAST_SIZE
from qenum_calibration import fairness
from qenum_text import counted, number

_CONTRADICTION_LEVEL = 0.01


def warnings(
    problem: Problem, feed: Feed, reason: StopReason, merged: Merged, solved: SolveResult | None
) -> Iterator[str]:
    yield from doubts(problem, merged.listed.tally)
    if misread := feed.doubt(merged.listed.tally.ceiling):
        yield misread.message
    if feed.state.flaw is not None:
        yield f"These reads guarantee nothing: {feed.state.flaw}."
    if feed.has_pending_job and reason != "waiting":
        yield of_pending(feed.spending)
    if solved is not None and solved.cut_short == "interrupted":
        yield "The exact check was interrupted, so it proves nothing."
    if solved is not None and solved.withdrawn:
        yield (
            f"The journal's proof is withdrawn: {solved.withdrawn}. To prove the list again, "
            "resume with a larger verify_budget."
        )
    # A subspace is meant to state the constraints, and may be at odds with the model's own.
    is_empty = not merged.listed.states.count
    if (
        isinstance(problem, Restriction)
        and (is_empty or problem.inner.conditions.has_constraints)
        and not problem.is_stated
    ):
        yield (
            f"The backend's start keeps it to {problem.subspace.description}, which the model "
            f"does not ask for, so {'' if is_empty else 'other or better '}solutions may lie "
            "outside. To search them all, leave out start."
        )
    if solved is not None and merged.refutes_proof:
        yield (
            f"The sampler found a solution that the exact engine ({solved.engine}) lacks, so its "
            "proof is withdrawn. That is a fault in qenum; please report it."
        )
    if merged.unexpected and reason == "deadline":
        lacking = counted(merged.unexpected, "solution")
        yield (
            f"The sampler met its deadline of hits without {lacking} that the exact check found. "
            "Do not trust it alone on problems like this one."
        )


def misses(listed: Listed, feed: Feed) -> Iterator[str]:
    """A note if the sampler's own reads fell short of the list."""
    state, best = feed.state, listed.objective
    if (
        not state.reads
        or listed.tally.hits
        or any(s in listed.tally for s in state.drawn.tilts.met)
    ):
        return
    if not state.levels and (best is not None or might_repair(feed)):
        yield f"None of the sampler's reads was feasible. {remedy(feed)}"
    elif best is not None and state.levels[0][0] != best:
        yield (
            f"The sampler's own best objective is {state.levels[0][0]:.12g}, where {best:.12g} is "
            f"known. {remedy(feed)}"
        )


def blind_spot(feed: Feed, tilt: float | str | None) -> Iterator[str]:
    """A note for a measured list from a quantum annealer, unless it rests on tilts that suffice."""
    unseen = "A quantum anneal can give some optima odds near zero, which no count can show."
    if isinstance(tilt, str) or not (tilt or _is_quantum_annealer(feed)):
        return
    if not tilt:
        reuse = ", with the same journal to keep these reads" if feed.journal else ""
        remedy = "" if tilt is None else f" To look for those, set tilt='auto'{reuse}."
        yield f"The rule counted no random tilts. {unseen}{remedy}"
    elif tilt < LEAST_SIZE:
        yield f"{unseen} Tilts below {LEAST_SIZE} often fail to bring them out; try tilt='auto'."


def _is_quantum_annealer(feed: Feed) -> bool:
    return feed.info.name == "quantum-anneal" or bool(feed.info.settings.get("solver"))


def contradictions(
    merged: Merged, findings: fairness.Findings, ratio: float | None
) -> Iterator[str]:
    """A warning if the counts refute the ratio that was given."""
    if ratio is None or findings.verdict == "single" or not findings.hits:
        return
    is_refuted = findings.p_value < _CONTRADICTION_LEVEL
    if not math.isclose(ratio, 1):
        worth = np.fromiter(merged.drawn.values(), dtype=np.int64) / findings.inflation
        is_refuted = fairness.ratio_interval(worth, _CONTRADICTION_LEVEL)[0] > ratio
    if is_refuted:
        yield (
            f"The counts contradict p_max/p_min ≤ {number(ratio)}, on which the rule "
            f"rests: they suggest {number(findings.ratio)}. Raise ratio, or leave it unset."
        )


def notes(problem: Problem, feed: Feed, solved: SolveResult | None) -> Iterator[str]:
    yield from feed.state.bills.caveats()
    if isinstance(problem, Restriction):  # A sampler that never ran has not said so itself.
        among = problem.subspace.description
        if not any(among in note for note in feed.info.notes):
            yield f"This is about {among} alone, since the backend can reach no others."
    failed = solved and not solved.engine and solved.cut_short in (None, "max_seconds")
    if failed and (advice := missing_engine(problem)):
        yield advice
