"""What an audit returns: its record, with the ways to show and save it."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from qenum._backends.registry import require
from qenum._output import audit_table, documents, files
from qenum._output.audit_report import audit_report
from qenum._records.audit import AuditRecord


@dataclass(frozen=True, repr=False)
class Audit(AuditRecord, files.Writable):
    __doc__ = AuditRecord.__doc__

    def __repr__(self) -> str:
        return audit_report(self).text()

    def _repr_html_(self) -> str:
        return audit_report(self).fragment()

    def to_html(self) -> str:
        """The report, as one self-contained page."""
        return audit_report(self).page()

    def to_pandas(self) -> Any:
        """A ``DataFrame`` with a row for each source. What the reads cannot give is NaN."""
        require(["pandas"], "pandas", "to_pandas")
        import pandas

        rows = audit_table.rows(self)
        cells = ({name: math.nan if v is None else v for name, v in row.items()} for row in rows)
        return pandas.DataFrame(cells)

    def write_csv(self, path: str | os.PathLike[str]) -> None:
        """The table of :meth:`to_pandas`. What the reads cannot give is left empty."""
        audit_table.write_csv(path, self)

    def to_latex(self) -> str:
        """The main findings as a ``tabular`` that needs no package, with a row for each source."""
        return audit_table.to_latex(self)

    def _json(self) -> Iterator[str]:
        return documents.audit_json(self)
