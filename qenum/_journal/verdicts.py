"""What the exact engines and recombination found, as the JSON of their tables."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from qenum._arithmetic.integers import integers
from qenum._problems.base import Problem
from qenum._records.result import Recombination, Step
from qenum._rule.tally import Tally
from qenum._sets import stored
from qenum._sets.listing import Listing
from qenum._standing import Recombined, Standing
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
    tally = Tally[bytes](problem.cutoff)
    costs, slacks = integers(record["costs"]), integers(record["slacks"])
    tally.add([row.tobytes() for row in listing.packed], costs, slacks, np.zeros(len(costs), int))
    diagram = record["diagram"] and stored.diagram_from(record["diagram"], problem.layout)
    verdict = Verdict(tally, record["engine"], diagram, record["cut_short"])
    return Recorded(verdict, record["circumstances"])


def recombined_to_record(recombined: Recombined, circumstances: Any, width: int) -> dict[str, Any]:
    """The number of solutions follows from the states, and may be too long for JSON."""
    verdict, standing, history = recombined
    assert standing.recombination is not None
    numbers = {name: _finite(value) for name, value in standing._asdict().items()}
    del numbers["found"]
    return {
        **to_record(verdict, circumstances, width),
        "standing": {**numbers, "recombination": dataclasses.asdict(standing.recombination)},
        "history": [list(map(_finite, step)) for step in history],
    }


def recombined_from_record(record: dict[str, Any], problem: Problem) -> tuple[Recombined, Any]:
    verdict, circumstances = from_record(record, problem)
    stored = record["standing"]
    fields = {name: stored[name] for name in Standing._fields if name != "found"}
    for name in ("deadline", "ratio", "to_deadline", "to_finish"):
        fields[name] = _unbounded(fields[name])
    names = (field.name for field in dataclasses.fields(Recombination))
    fields["recombination"] = Recombination(*map(stored["recombination"].get, names))
    history = [Step._make(map(_unbounded, step)) for step in record["history"]]
    return Recombined(verdict, Standing(found=verdict.count, **fields), history), circumstances


def _finite(value: Any) -> Any:
    return None if value == math.inf else value


def _unbounded(value: Any) -> Any:
    return math.inf if value is None else value
