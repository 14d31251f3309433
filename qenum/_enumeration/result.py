"""What an enumeration returns."""

import os
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import dimod
import numpy as np

from qenum._output import documents, wording
from qenum._output.files import Writable
from qenum._output.solutions import as_table, write_csv
from qenum._problems.base import ProblemInfo
from qenum._provenance import BackendInfo, Spending
from qenum._run.budget import StopReason
from qenum_calibration.fairness import Findings

Basis = Literal["proved", "theorem", "assumed", "measured", "none"]


class Step(NamedTuple):
    """The state of a run after one batch."""

    reads: int
    hits: int
    found: int
    deadline: float


@dataclass(frozen=True, repr=False)
class Result(Writable):
    """The solutions found, and what their being all of them rests on.

    Attributes:
        solutions: In your terms and a stable order: a frozenset of nodes, a pair of frozensets
            for a cut, or a dict of label → value.
        counts: The reads on each. Zero for one that only tuning or the exact check found.
        objective: The best value, in your sense; None if nothing feasible was seen.
        objectives: Each solution's value. They differ only within the tolerance.
        complete: The deadline was met, or the exact check finished.
        basis: What ``complete`` rests on: ``proved`` (the exact check), ``theorem`` (a sampler
            known to be fair), ``assumed`` (your ratio), ``measured`` (calibration), or ``none``.
        failure_bound: 0 if proved, ε if the deadline was met, else the anytime bound.
        stop_reason: Why sampling ended.
        missed_by_sampler: The solutions that only the exact check found.
        reads: All reads, tuning aside.
        hits: The reads on ``solutions``.
        seed: Repeats this run.
        fairness: How evenly the hits fell.
        epsilon: The tolerated chance of a wrong list.
        ratio: The p_max/p_min that the deadline used, whether given or measured.
        deadline: The hits that the rule asked for at the end.
        warnings: What was warned of, kept with the result.
        levels: The lowest objectives drawn, each with its reads.
        history: Reads, hits, solutions found and the deadline, as the run went.
        journal: The journal's path, if there is one.
    """

    solutions: list[Any]
    counts: list[int]
    objective: float | None
    objectives: list[float]
    complete: bool
    basis: Basis
    failure_bound: float
    stop_reason: StopReason
    missed_by_sampler: list[Any]
    reads: int
    hits: int
    seed: int
    fairness: Findings
    epsilon: float
    optimize: bool
    ratio: float
    calibrated: bool
    deadline: float
    warnings: list[str]
    levels: list[tuple[float, int]]
    history: list[Step]
    problem: ProblemInfo
    backend: BackendInfo
    spending: Spending
    versions: dict[str, str]
    journal: str | None = field(compare=False)

    def __repr__(self) -> str:
        return wording.summary(self)

    def _repr_html_(self) -> str:
        from qenum._output.reports import result_report

        return result_report(self, brief=True).fragment()

    def to_json(self) -> str:
        """Strict, versioned JSON, which :func:`load` reads again."""
        return documents.result_json(self)

    def to_html(self) -> str:
        """A report with plots, as one self-contained page."""
        from qenum._output.reports import result_report

        return result_report(self, brief=False).page()

    def to_sampleset(self) -> Any:
        """The solutions as a ``dimod.SampleSet``. A maximised objective is negated for energy."""
        values = as_table(self.problem, self.solutions)
        binary = np.isin(values, (0, 1)).all()
        return dimod.SampleSet.from_samples(
            (values, list(self.problem.labels)),
            "SPIN" if self.problem.shape == "spins" else "BINARY" if binary else "INTEGER",
            energy=np.multiply(self.objectives, -1.0 if self.problem.maximize else 1.0),
            num_occurrences=self.counts,
            info={name: getattr(self, name) for name in ("complete", "basis", "failure_bound")},
            sort_labels=False,
        )

    def write_csv(self, path: str | os.PathLike[str]) -> None:
        """One row per solution: a column per label, then its objective and its count."""
        write_csv(path, self.problem, self.solutions, self.objectives, self.counts)
