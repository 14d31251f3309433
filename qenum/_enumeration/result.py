"""What an enumeration returns: its record, with the ways to show and save it."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np

from qenum._backends.registry import require
from qenum._output import documents, sets, wording
from qenum._output.files import Writable
from qenum._output.reports import result_report
from qenum._output.solutions import as_table, last_columns, write_csv
from qenum._records.deferred import pieces_of
from qenum._records.result import ResultRecord, is_cut
from qenum._sets.solution_set import set_levels


@dataclass(frozen=True, repr=False)
class Result(ResultRecord, Writable):
    __doc__ = ResultRecord.__doc__

    def __post_init__(self) -> None:
        if self.solution_set is None:
            vars(self)["solution_set"] = sets.of_list(self, domains={})
        if self.last_objective is None and self.objectives and not is_cut(self):
            worst = min if self.problem.maximize else max
            vars(self)["last_objective"] = worst(self.objectives)
        best, last = self.objective, self.last_objective
        if best is not None and last is not None and best != last:
            # The n best are listed best first, so none beyond the list beats its last.
            best = self.objectives[-1] if self.best > 1 and self.objectives else best
            set_levels(
                self.solution_set, self.objectives, (best, last), maximize=self.problem.maximize
            )

    def __repr__(self) -> str:
        return wording.summary(self)

    def _repr_html_(self) -> str:
        return result_report(self, brief=True).fragment()

    def _json(self) -> Iterator[str]:
        return documents.result_json(self)

    def to_html(self) -> str:
        """A report with plots, as one self-contained page."""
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
            info=self._claims,
            sort_labels=False,
        )

    def to_pandas(self) -> Any:
        """A ``DataFrame`` with a row for each solution, and the columns of :meth:`write_csv`."""
        require(["pandas"], "pandas", "to_pandas")
        import pandas

        columns = pandas.Index(self.problem.labels, dtype=object, tupleize_cols=False)
        frame = pandas.DataFrame(as_table(self.problem, self.solutions), columns=columns)
        objective, count = last_columns(self.problem)
        frame[objective], frame[count] = self.objectives, self.counts
        frame.attrs = self._claims
        return frame

    @property
    def _claims(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("complete", "basis", "failure_bound")}

    def write_csv(self, path: str | os.PathLike[str]) -> None:
        """One row per solution: a column per label, then its objective and its count."""
        write_csv(path, self.problem, pieces_of(self, "solutions"), self.objectives, self.counts)
