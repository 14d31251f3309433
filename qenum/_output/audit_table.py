"""An audit as a table with a row for each source: plain data for CSV and pandas, and LaTeX."""

import math
import os
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from qenum._output import files, latex, sweeps
from qenum._output.audit_wording import verdict_name
from qenum._records.audit import AuditRecord, SourceAudit
from qenum._records.deferred import unbuilt
from qenum_calibration.fairness import COUNTLESS
from qenum_calibration.measures import Measures
from qenum_text import SMALLEST_P

Row = dict[str, Any]

_HEAD = (
    *("Source", "Reads", "Hits", "$p$"),
    *(r"$p_{\max}/p_{\min}$", "Entropy (bits)", "Total variation", "Verdict"),
)


def rows(audit: AuditRecord) -> list[Row]:
    """A figure that the reads cannot give is None."""
    return [_row(audit, source) for source in sweeps.as_shown(audit.sources)]


def write_csv(path: str | os.PathLike[str], audit: AuditRecord) -> None:
    table = [row | {"source": files.inert(row["source"])} for row in rows(audit)]
    names = [row["source"] for row in table]
    files.write_csv(path, list(table[0]), (list(row.values()) for row in table), texts=names)


def to_latex(audit: AuditRecord) -> str:
    """Each interval stands under its figure, and each caveat under the table."""
    table, lines = rows(audit), [r"\hline", latex.line(_HEAD), r"\hline"]
    notes = list(dict.fromkeys(row["notes"] for row in table if row["notes"]))
    for row in table:
        mark = f" {_mark(notes.index(row['notes']))}" if row["notes"] else ""
        counts = [f"{row[name]:,}" if row["reads"] else "--" for name in ("reads", "hits")]
        figures = [_figure(row[name]) for name in ("ratio", "entropy", "total_variation")]
        name = latex.text(row["source"]) + mark
        lines.append(latex.line([name, *counts, _p_value(row), *figures, row["verdict"]]))
        intervals = [_interval(row, name) for name in ("ratio", "entropy", "total_variation")]
        if any(intervals):
            lines.append(latex.line(["", "", "", "", *intervals, ""]))
    below = [r"Brackets hold 95\% intervals."]
    below += [f"{_mark(at)} {latex.text(note)}." for at, note in enumerate(notes)]
    lines += [
        r"\hline",
        *(latex.line([rf"\multicolumn{{8}}{{l}}{{\footnotesize {each}}}"]) for each in below),
    ]
    return "\n".join([r"\begin{tabular}{lrrccccl}", *lines, r"\end{tabular}", ""])


def _row(audit: AuditRecord, source: SourceAudit) -> Row:
    findings, measures = source.fairness, source.measures or Measures(None, math.nan)
    is_tested = bool(findings.hits and findings.dof)
    optima = len(unbuilt(audit, "optima")) + audit.unlisted
    tests = {
        "chi2": findings.chi2,
        "dof": findings.dof,
        "p_value": findings.p_value,
        "pearson_p_value": findings.pearson_p_value,
        "design_effect": findings.inflation,
    }
    return {
        "source": source.name,
        "verdict": verdict_name(source),
        "reads": source.reads,
        "hits": findings.hits,
        "hit_rate": source.hit_rate,
        "optima": optima if optima < COUNTLESS else f"{Decimal(optima):.6e}",
        "ground_truth": audit.ground_truth,
        **(tests if is_tested else dict.fromkeys(tests)),
        **_with_ends(
            "ratio",
            findings.ratio if any(source.weights) else None,
            findings.ratio_interval if is_tested else None,
        ),
        **_with_ends("entropy", measures.entropy, measures.entropy_interval),
        "max_entropy": measures.max_entropy if source.measures else None,
        **_with_ends(
            "total_variation", measures.total_variation, measures.total_variation_interval
        ),
        "reads_to_reject": measures.reads_to_reject,
        "reads_to_see_all": measures.reads_to_see_all,
        "fair_reads_to_see_all": measures.fair_reads_to_see_all,
        "qpu_seconds": source.spending.qpu_seconds,
        "notes": "; ".join(_notes(audit, source)),
    }


def _with_ends(name: str, value: float | None, interval: tuple[float, float] | None) -> Row:
    low, high = interval or (None, None)
    return {name: value, f"{name}_low": low, f"{name}_high": high}


def _notes(audit: AuditRecord, source: SourceAudit) -> Iterator[str]:
    """What the figures would mislead without, once they have left the report."""
    if any(note.startswith("Simulated") for note in source.backend.notes):
        yield "simulated"
    if audit.ground_truth == "seen":
        yield "only the optima that were seen"
    if source.fairness.method == "two-jobs":
        yield "two jobs are too few to show a bias"
    if source.repair is not None:
        yield "after repair"
    if source.tilts:
        yield "under tilts"
    if source.stopped_early:
        yield f"stopped early ({source.stopped_early})"
    if flagged := [check.name for check in source.checks[1:] if check.status == "flagged"]:
        yield f"failed checks: {', '.join(flagged)}"


def _mark(note: int) -> str:
    """In brackets, or it would read as a power of a name that ends in a number."""
    return rf"\textsuperscript{{({note + 1})}}"


def _figure(value: float | None) -> str:
    if value is None:
        return "--"
    if math.isinf(value):
        return r"$\infty$"
    return f"{value:.{3 if value < 10 else 1 if value < 100 else 0}f}"


def _interval(row: Row, name: str) -> str:
    low, high = row[f"{name}_low"], row[f"{name}_high"]
    return "" if low is None else rf"{{\footnotesize [{_figure(low)}, {_figure(high)}]}}"


def _p_value(row: Row) -> str:
    if (p := row["p_value"]) is None:
        return "--"
    if p < SMALLEST_P:
        return f"$<10^{{{math.log10(SMALLEST_P):.0f}}}$"
    digits, _, power = f"{p:.1e}".partition("e")
    return f"{p:.2g}" if p >= 1e-3 else rf"${digits}\times10^{{{int(power)}}}$"
