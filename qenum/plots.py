"""The report's plots, on your own matplotlib axes.

Each function takes ``ax=None`` for pyplot's current axes, and returns the axes. Where an audit has
several sources, ``source`` is the position or name of one.
"""

from typing import TYPE_CHECKING, TypeVar

from qenum._arguments import one_of
from qenum._audit.result import Audit
from qenum._enumeration.result import Result
from qenum._errors import InputError, InputTypeError
from qenum._output import audit_figures, likeness, sweeps
from qenum._records.audit import SourceAudit
from qenum._records.result import is_cut
from qenum_calibration import plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "batches",
    "comparison",
    "counts",
    "leans",
    "levels",
    "progress",
    "shares",
    "solutions",
    "sweep",
]

_Subject = TypeVar("_Subject", Result, Audit)


def solutions(result: Result, ax: "Axes | None" = None) -> "Axes":
    """A row for each solution, across the variables that vary; or boards, for labels (i, j)."""
    if (picture := likeness.picture(_checked(result, Result))) is None:
        raise InputError("this result has no solution to draw; see its stop_reason")
    picture.draw(ax := _axes(ax))
    return ax


def counts(subject: Result | Audit, ax: "Axes | None" = None, *, source: int | str = 0) -> "Axes":
    """Reads on each optimum, against the band in which a fair sampler would keep them."""
    if isinstance(subject, Result) and is_cut(subject):
        raise InputError(
            "this result lists only some of its solutions, so the plot would leave out hits. "
            "Raise max_solutions to list them all"
        )
    if isinstance(subject, Result):
        plots.counts(ax := _axes(ax), subject.counts, subject.fairness.inflation)
    else:
        audit_figures.draw_counts(ax := _axes(ax), _source(_listed(subject), source))
    return ax


def levels(subject: Result | Audit, ax: "Axes | None" = None, *, source: int | str = 0) -> "Axes":
    """Feasible reads at the best objectives."""
    plots.levels(ax := _axes(ax), _measured(subject, source).levels, subject.objective)
    return ax


def progress(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Solutions found and hits as a run went, against the hits that it needed."""
    plots.progress(ax := _axes(ax), _checked(result, Result).history)
    return ax


def batches(audit: Audit, ax: "Axes | None" = None, *, source: int | str = 0) -> "Axes":
    """The share of optimal reads over time."""
    audit_figures.draw_batches(ax := _axes(ax), _source(audit, source))
    return ax


def comparison(audit: Audit, ax: "Axes | None" = None) -> "Axes":
    """Each source's p_max/p_min, with its interval."""
    audit_figures.draw_ratios(ax := _axes(ax), sweeps.as_shown(_checked(audit, Audit).sources))
    return ax


def shares(audit: Audit, ax: "Axes | None" = None) -> "Axes":
    """Which optima each source favours, and which it suppresses."""
    audit_figures.draw_shares(ax := _axes(ax), sweeps.as_shown(_listed(audit).sources))
    return ax


def sweep(audit: Audit, ax: "Axes | None" = None) -> "Axes":
    """p_max/p_min against the one option in which the sources differ."""
    if (found := sweeps.sweep_in(_checked(audit, Audit).sources)) is None:
        raise InputError(
            "these sources do not differ in exactly one option with numbers for values. Set it "
            "on every backend, or name the sources as in 'annealing_time=20'"
        )
    audit_figures.draw_sweep(ax := _axes(ax), found)
    return ax


def leans(audit: Audit, ax: "Axes | None" = None, *, source: int | str = 0) -> "Axes":
    """The variables and couplings furthest from their share among all the optima."""
    if (chosen := _source(audit, source)).leaning is None:
        raise InputError(
            "leans are measured where the optima are many, and either outnumber the hits or are "
            "drawn unfairly. For this source, plot its counts"
        )
    audit_figures.draw_leans(ax := _axes(ax), audit, chosen)
    return ax


def _listed(audit: Audit) -> Audit:
    if _checked(audit, Audit).unlisted:
        raise InputError("the optima are too many to plot one by one; use qenum.plots.leans")
    return audit


def _measured(subject: Result | Audit, source: int | str) -> Result | SourceAudit:
    return subject if isinstance(subject, Result) else _source(subject, source)


def _source(audit: Audit, source: int | str) -> SourceAudit:
    names = [each.name for each in _checked(audit, Audit).sources]
    position = names.index(one_of("source", source, names)) if isinstance(source, str) else source
    if not -len(names) <= position < len(names):
        raise IndexError(f"source must be a name, or a position below {len(names)}; got {source}")
    return audit.sources[position]


def _checked(subject: object, kind: type[_Subject]) -> _Subject:
    if not isinstance(subject, kind):
        maker = "audit" if kind is Audit else "enumerate_optima"
        raise InputTypeError(
            f"this plot cannot be drawn from a {type(subject).__name__} object. "
            f"Pass what qenum.{maker} returns"
        )
    return subject


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.gca()
