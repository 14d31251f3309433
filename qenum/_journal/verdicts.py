"""The exact engines' verdict as the JSON of the ``verdict`` table."""

from typing import Any, NamedTuple

import numpy as np

from qenum._arithmetic.integers import integers
from qenum._problems.base import Problem
from qenum._rule.tally import Tally
from qenum._sets import stored
from qenum._sets.listing import Listing
from qenum._verdict import Verdict


class Recorded(NamedTuple):
    """Short of a proof, a verdict holds only in its ``circumstances``: the batches and the rule."""

    verdict: Verdict
    circumstances: Any


def to_record(verdict: Verdict, circumstances: Any, width: int) -> dict[str, Any]:
    return {
        "engine": verdict.engine,
        "cut_short": verdict.cut_short,
        "circumstances": circumstances,
        "states": stored.to_record(Listing.of(verdict.tally.solutions, width)),
        "costs": verdict.tally.costs.tolist(),
        "slacks": verdict.tally.slacks.tolist(),
        "diagram": verdict.diagram and stored.to_record(verdict.diagram),
    }


def from_record(record: dict[str, Any], problem: Problem) -> Recorded:
    listing = stored.listing_from(record["states"], len(problem.variables))
    tally = Tally[bytes](problem.margin)
    costs, slacks = integers(record["costs"]), integers(record["slacks"])
    tally.add([row.tobytes() for row in listing.packed], costs, slacks, np.zeros(len(costs), int))
    diagram = record["diagram"] and stored.diagram_from(record["diagram"], problem.layout)
    verdict = Verdict(tally, record["engine"], diagram, record["cut_short"])
    return Recorded(verdict, record["circumstances"])
