"""What an audit returns: its record, with the ways to show and save it."""

from collections.abc import Iterator
from dataclasses import dataclass

from qenum._output import documents
from qenum._output.audit_report import audit_report
from qenum._output.files import Writable
from qenum._records.audit import AuditRecord


@dataclass(frozen=True, repr=False)
class Audit(AuditRecord, Writable):
    __doc__ = AuditRecord.__doc__

    def __repr__(self) -> str:
        return audit_report(self).text()

    def _repr_html_(self) -> str:
        return audit_report(self).fragment()

    def to_html(self) -> str:
        """The report, as one self-contained page."""
        return audit_report(self).page()

    def _json(self) -> Iterator[str]:
        return documents.audit_json(self)
