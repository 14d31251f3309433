"""How the fields of a stored result or audit must agree. Its solutions are still JSON here."""

import math
from collections.abc import Hashable
from typing import Any

from qenum import _labels
from qenum._records.audit import AuditRecord, SourceAudit
from qenum._records.result import ResultRecord, untilted_reads
from qenum._records.run import ProblemInfo
from qenum._records.schema import require


def check_result(result: ResultRecord, count: int, *, lists_all: bool) -> None:
    """``lists_all`` is false if the list is only the first part of the solution set."""
    _check_counts(result, lists_all=lists_all)
    listed = _checked_list(result, result.solutions, count, has_any=count > 0)
    each = len(result.counts) == len(result.objectives) == count
    require(each, "counts and objectives are not one for each solution")
    missed = _distinct(result.problem, result.missed_by_sampler)
    require(missed <= listed, "missed_by_sampler has solutions that the list lacks")
    tilted = _distinct(result.problem, result.only_under_tilt)
    require(tilted <= listed or not lists_all, "only_under_tilt has solutions that the list lacks")
    require(untilted_reads(result) >= result.hits, "there are more hits than untilted reads")
    require(result.hits == result.fairness.hits, "hits and counts disagree")
    best = (max if result.problem.maximize else min)(result.objectives, default=None)
    require(result.objective == best or not lists_all, "objective and objectives disagree")
    require(result.complete == (result.basis != "none"), "complete and basis disagree")
    require(result.basis != "proved" or not result.failure_bound, "a proof has a failure_bound")
    by_deadline = result.basis in ("theorem", "assumed", "measured")
    require(result.stop_reason == "deadline" or not by_deadline, "basis and stop_reason disagree")


def check_audit(audit: AuditRecord, count: int) -> None:
    _checked_list(audit, audit.optima, count, has_any=bool(count or audit.unlisted))
    require(audit.sources, "it has no sources")
    for source in audit.sources:
        _check_counts(source, lists_all=source.fairness.dof < len(source.counts))
        each = len(source.counts) == len(source.probabilities or source.counts) == count
        require(each, "a source's counts are not one for each optimum")
        sound = source.fairness.hits == sum(source.counts)
        sound &= source.fairness.dof < max(count, 1) or bool(audit.unlisted)
        require(sound, "counts and fairness disagree")


def _check_counts(source: ResultRecord | SourceAudit, *, lists_all: bool) -> None:
    findings, counts = source.fairness, source.counts
    is_tested = not math.isnan(findings.chi2 + findings.p_value)
    require(is_tested or findings.method == "probabilities", "fairness has no χ² or no p-value")
    are_equal = (findings.hits, findings.dof + 1) == (sum(counts), len(counts) or 1)
    are_within = not lists_all and findings.hits >= sum(counts)
    require(are_equal or are_within, "counts and fairness disagree")
    sound = findings.hits + source.spending.discarded <= source.reads
    require(sound, "there are more hits than reads")


def _checked_list(
    record: ResultRecord | AuditRecord, listed: list[Any], count: int, *, has_any: bool
) -> set[Hashable]:
    require(len(listed) == count, f"it lists {len(listed):,} solutions, and count is {count:,}")
    require((record.objective is None) != has_any, "objective and solutions disagree")
    return _distinct(record.problem, listed)


def _distinct(problem: ProblemInfo, listed: list[Any]) -> set[Hashable]:
    """The solutions in a form to compare, once each is known to be one of this problem."""
    labels = set(problem.labels)
    if problem.shape in ("spins", "values"):
        names = dict.fromkeys(_labels.as_text(problem.labels))
        keys = {_assignment(each, names, spins=problem.shape == "spins") for each in listed}
    elif problem.shape == "cut":
        keys = {_cut(each, labels, len(problem.labels)) for each in listed}
    else:
        keys = {_subset(each, labels) for each in listed}
    # Labels of unknown types are stored as text, which need not tell them apart.
    are_clear = len(labels) == len(problem.labels)
    require(len(keys) == len(listed) or not are_clear, "a solution is listed twice")
    return keys


def _assignment(solution: Any, names: dict[str, None], *, spins: bool) -> Hashable:
    is_whole = isinstance(solution, dict) and solution.keys() == names.keys()
    require(is_whole, "a solution does not have the problem's variables")
    values = tuple(map(solution.__getitem__, names))
    allowed = set(map(type, values)) <= {int} and (not spins or set(values) <= {-1, 1})
    require(allowed, "a solution has a value that no variable takes")
    return values


def _subset(solution: Any, nodes: set[Hashable]) -> frozenset[Hashable]:
    require(isinstance(solution, list), "a solution is not a list of nodes")
    members = frozenset(map(_labels.checked, solution))
    require(members <= nodes, "a solution has a node that is not in the graph")
    return members


def _cut(solution: Any, nodes: set[Hashable], size: int) -> Hashable:
    require(isinstance(solution, list) and len(solution) == 2, "a cut does not have two sides")
    first, second = (_subset(side, nodes) for side in solution)
    is_parted = first | second == nodes and sum(map(len, solution)) == size
    require(is_parted, "a cut does not have each node once")
    return first
