"""The records of what lay between a problem and its sampler: the encoding, chains and repair."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

from qenum import _labels
from qenum._records.run import Label
from qenum_calibration.quantities import Count, Flag, Restored, Share, Size

Form = Literal["compact", "slack"]


def _weights_by_label(stored: Any) -> dict[Hashable, float]:
    from qenum._records.schema import restored

    kind: Any = list[tuple[Label, Size]]
    return dict(restored(kind, stored))


@dataclass(frozen=True)
class EncodingInfo:
    """How a problem was written as a QUBO.

    Attributes:
        variables: Those of the QUBO, ``helpers`` included.
        fixed: The problem's bits that have one value in every wanted state, and so were left out.
        merged: Those that follow from another bit, and were left out too.
        penalties: The weight of each constraint, by its label.
        tuned: Whether the pilot chose them all.
        notes: What to know of this encoding, such as that a penalty is not exact.
        warning: Why its reads are likely to be wasted, if they are, with the remedy.
    """

    form: Form
    variables: Count
    helpers: Count
    fixed: Count
    merged: Count
    penalties: Annotated[dict[Hashable, float], Restored(_weights_by_label)]
    tuned: Flag
    notes: list[str]
    warning: str | None = None

    def record(self) -> dict[str, Any]:
        """As JSON, whose keys could not hold every label."""
        pairs = [[_labels.to_json(label), weight] for label, weight in self.penalties.items()]
        return {**vars(self), "penalties": pairs}


class WeakChain(NamedTuple):
    """A variable of the QUBO, and the share of reads in which its chain broke."""

    variable: Label
    share: Share


@dataclass(frozen=True)
class ChainBreaks:
    """How often the qubits of one variable disagreed, whether such reads were kept or not.

    Attributes:
        share: Of all the variables in all the reads, as in Ocean's ``chain_break_fraction``.
        reads: The share of reads with any broken chain.
        worst: The chains that broke most, up to five.
    """

    share: Share
    reads: Share
    worst: list[WeakChain]


@dataclass(frozen=True)
class RepairInfo:
    """What repair added to the sampler's own hits, and what it achieves with no sampler.

    Attributes:
        raw_hits: The reads that were hits as they were drawn.
        repaired_hits: Those that were hits after repair.
        control_hits: The hits among as many random states, repaired alike.
        beats_control: Whether the repaired hits exceed those by more than chance would explain.
    """

    raw_hits: Count
    repaired_hits: Count
    control_hits: Count
    beats_control: Flag
