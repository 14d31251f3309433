"""What the stopping rule makes of a run at one moment."""

from typing import NamedTuple

from qenum._records.result import Recombination, Step
from qenum._verdict import Verdict


class Standing(NamedTuple):
    """All of it follows from the counts.

    Attributes:
        best: The best cost known, if any.
        found: The solutions known.
        deadline: The hits that the rule asks for.
        to_deadline: The reads that would take, at the rate so far.
        to_finish: Likewise, allowing for the solutions still to come. Infinite if there is no rate.
    """

    met: bool
    best: int | None
    found: int
    hits: int
    deadline: float
    ratio: float
    failure_bound: float
    unseen_share: float | None
    to_deadline: float
    to_finish: float
    recombination: Recombination | None = None


class Recombined(NamedTuple):
    """What recombination leaves at the end of a run. Its verdict proves nothing."""

    verdict: Verdict
    standing: Standing
    history: list[Step]
