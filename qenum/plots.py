"""The report's plots, on your own matplotlib axes.

Each function takes ``ax=None`` for pyplot's current axes, and returns the axes. Where an audit has
several sources, ``source`` is the position or name of one. Each plot suits its labels to the size
of the axes, so make the figure at the size at which it will be printed.
"""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, TypeVar

from qenum._arguments import one_of
from qenum._audit.result import Audit
from qenum._enumeration.result import Result
from qenum._errors import InputError, InputTypeError, warn
from qenum._output import audit_figures, averages, likeness, reports, sweeps
from qenum._records.audit import SourceAudit
from qenum._records.result import is_cut
from qenum._sets.solution_set import SolutionSet
from qenum_calibration import plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "batches",
    "comparison",
    "correlations",
    "counts",
    "leans",
    "levels",
    "means",
    "progress",
    "shares",
    "solutions",
    "sweep",
]

_Subject = TypeVar("_Subject", Result, Audit)
_Source = int | str | None


def solutions(result: Result, ax: "Axes | None" = None) -> "Axes":
    """A row for each solution, across the variables that vary; or boards, for labels (i, j)."""
    if (picture := likeness.picture(_checked(result, Result))) is None:
        raise InputError("this result has no solution to draw; see its stop_reason")
    picture.draw(ax := _axes(ax))
    return ax


def means(subject: Result | SolutionSet, ax: "Axes | None" = None) -> "Axes":
    """Each variable's mean over all the solutions; on a board, for labels (i, j)."""
    averages.draw_means(ax := _axes(ax), _solution_set(subject))
    return ax


def correlations(
    subject: Result | SolutionSet,
    ax: "Axes | None" = None,
    *,
    labels: Iterable[Hashable] | None = None,
) -> "Axes":
    """The mean product of each two variables, or of each two of these ``labels``."""
    averages.draw_correlations(ax := _axes(ax), _solution_set(subject), labels)
    return ax


def counts(subject: Result | Audit, ax: "Axes | None" = None, *, source: _Source = None) -> "Axes":
    """Reads on each optimum, against the band in which a fair sampler would keep them.

    Unless one ``source`` is named, several stand side by side, as shares of their hits.
    """
    if isinstance(subject, Result) and is_cut(subject):
        raise InputError(
            "this result lists only some of its solutions, so the plot would leave out hits. "
            "Raise max_solutions to list them all"
        )
    if isinstance(subject, Result):
        plots.counts(ax := _axes(ax), subject.counts, subject.fairness.inflation)
    elif source is None and len(_listed(subject).sources) > 1 and subject.sources[0].counts:
        audit_figures.draw_all_counts(ax := _axes(ax), sweeps.as_shown(subject.sources))
    else:
        audit_figures.draw_counts(ax := _axes(ax), _source(_listed(subject), source))
    return ax


def levels(subject: Result | Audit, ax: "Axes | None" = None, *, source: _Source = None) -> "Axes":
    """Feasible reads at the best objectives."""
    plots.levels(ax := _axes(ax), _measured(subject, source).levels, subject.objective)
    return ax


def progress(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Solutions found and hits as a run went, against the hits that it needed."""
    result = _checked(result, Result)
    reports.draw_progress(ax := _axes(ax), result)
    return ax


def batches(audit: Audit, ax: "Axes | None" = None, *, source: _Source = None) -> "Axes":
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


def leans(audit: Audit, ax: "Axes | None" = None, *, source: _Source = None) -> "Axes":
    """The variables and couplings furthest from their share among all the optima."""
    if (chosen := _source(audit, source)).leaning is None:
        raise InputError(
            "this source has no leans; plot its counts. They are measured among more than 60 "
            "optima, for an unfair sampler or too few hits, but not from just two jobs"
        )
    audit_figures.draw_leans(ax := _axes(ax), audit, chosen)
    return ax


def _listed(audit: Audit) -> Audit:
    if _checked(audit, Audit).unlisted:
        raise InputError("the optima are too many to plot one by one; use qenum.plots.leans")
    return audit


def _solution_set(subject: Result | SolutionSet) -> SolutionSet:
    found = subject if isinstance(subject, SolutionSet) else _checked(subject, Result).solution_set
    if not found.means:
        raise InputError("there is no solution to average over; check the count first")
    return found


def _measured(subject: Result | Audit, source: _Source) -> Result | SourceAudit:
    return subject if isinstance(subject, Result) else _source(subject, source)


def _source(audit: Audit, source: _Source) -> SourceAudit:
    names = [each.name for each in _checked(audit, Audit).sources]
    if source is None and len(names) > 1:
        warn(f"This plot shows only {names[0]!r}. Say which you want with source=, one of {names}.")
    source = 0 if source is None else source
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
