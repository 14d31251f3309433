"""``qenum.encode``: check the options, and put presolve, the penalties and the pilot together."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from numbers import Real
from typing import Any, get_args

import numpy as np

from qenum._arguments import one_of, suggestion
from qenum._arithmetic.higher import HigherCost
from qenum._arithmetic.quadratic import Rows
from qenum._encoding.compact import Compact
from qenum._encoding.encoded import Encoded, Encoding
from qenum._encoding.pilot import Tuned, Weights, tuned
from qenum._encoding.slack import reweighted
from qenum._errors import InputError, InputTypeError
from qenum._presolve.reduction import Reduced, presolved, unreduced
from qenum._presolve.substitution import Substitution
from qenum._problems.base import Problem
from qenum._problems.conditions import Conflicts
from qenum._problems.convert import as_problem
from qenum._problems.encoding import safe_weight
from qenum._records.encoding import EncodingInfo, Form
from qenum_text import counted

Penalty = str | float | Mapping[Any, float]
FORMS = get_args(Form)

_TOO_LIGHT = (
    "With these penalties, the pilot saw an infeasible state lie as low as the best feasible one, "
    "so an optimum may seldom or never be drawn. Raise penalty, or leave it at 'auto'."
)


def encode(model: Any, penalty: Penalty = "auto", form: str = "compact") -> Problem:
    """Write a model as a QUBO with few variables, whose penalties are no heavier than need be.

    The result is a problem like any other, and its solutions come back in the model's own terms.
    Its ``bqm()`` is the QUBO, and ``penalties`` has the weight of each constraint. The backends
    that need a QUBO call this themselves, so you need it only for these options, or to look.

    Args:
        model: A :class:`Problem`, or any model that :func:`from_model` takes.
        penalty: What it costs to break a constraint by the least amount. ``auto`` has a short,
            seeded, local pilot choose. Or give one number, or a dict of some of the constraints'
            labels → their weights. A clause's label is its place in the formula, from 0.
        form: ``compact``, or ``slack`` for the QUBO that the model's own problem has. That keeps
            every variable, and with ``auto`` its weights outweigh the whole objective.

    >>> problem = encode(sat([[1, 2], [-1, -2], [1, 3], [4]]), penalty={2: 5})
    >>> problem.variables, problem.penalties
    ((1, 3), {0: 1, 1: 1, 2: 5, 3: 1})
    """
    one_of("form", form, FORMS)
    return Requested(as_problem(model).stated, penalty, form)


class Requested(Encoded):
    """An encoded problem that knows the options that it was made with.

    Attributes:
        given: The weights that the user set, by label.
    """

    def __init__(
        self,
        problem: Problem,
        penalty: Penalty = "auto",
        form: str = "compact",
        presolve: bool = True,
    ) -> None:
        labels = list(dict.fromkeys(problem.conditions.labels))
        weights = _checked_weights(penalty, labels)
        each = zip(labels, weights.tolist(), strict=True)
        self.given = {label: weight for label, weight in each if not math.isnan(weight)}
        self._form = form
        if form == "compact" and gains_from_encoding(problem):
            reduced = presolved(problem) if presolve else unreduced(problem)
            super().__init__(problem, _compact(problem, reduced, weights))
        else:
            super().__init__(problem, _with_slack(problem, labels, weights))
            self.is_released = not self.given

    def asking(self, question: Callable[[Problem], Problem]) -> Problem:
        return self.applied_to(question(self.stated))

    def applied_to(self, problem: Problem, *, presolve: bool = True) -> "Requested":
        return Requested(problem, self.given, self._form, presolve)

    def admits(self, info: EncodingInfo | None) -> bool:
        """Whether an encoding that a journal has, or its lack of one, is what was asked for."""
        if info is None or self.is_released:
            return info is None and self.is_released
        # Else by position, since dimod makes up new labels in each process for those with none.
        labels = (
            info.penalties if info.penalties.keys() == self.penalties.keys() else self.penalties
        )
        pairs = zip(labels, info.penalties.values(), strict=False)
        has_weights = all(self.given.get(label, weight) == weight for label, weight in pairs)
        return has_weights and info.form == self.encoding.info.form


def gains_from_encoding(problem: Problem) -> bool:
    """Whether it is more than a QUBO already. A graph's own penalties are the least there are."""
    conditions = problem.conditions
    if isinstance(conditions.clauses, Conflicts) or conditions.has_predicate:
        return False
    return conditions.are_stated or isinstance(problem.cost, HigherCost)


def _compact(problem: Problem, reduced: Reduced, given: Weights) -> Encoding:
    compact, substitution = Compact(reduced, problem.conditions.labels), reduced.substitution
    pilot = tuned(problem, compact, given)
    qubo = pilot.qubo
    info = EncodingInfo(
        form="compact",
        variables=qubo.size,
        helpers=qubo.size - len(substitution.kept),
        fixed=substitution.fixed,
        merged=substitution.merged,
        penalties=_by_label(compact.labels, pilot.weights),
        tuned=pilot.has_chosen,
        notes=list(_notes(problem, reduced)),
        warning=_warning(reduced, pilot),
    )
    return Encoding(substitution, qubo, info, pilot.best_states, pilot.decoy, bool(reduced.rough))


def _with_slack(problem: Problem, labels: list[Hashable], given: Weights) -> Encoding:
    width = len(problem.variables)
    penalties = _by_label(
        labels, np.nan_to_num(given, nan=safe_weight(problem.cost, problem.conditions))
    )
    states: Rows = np.zeros((0, width), np.uint8)
    qubo, decoy = problem.qubo, None
    if not np.isnan(given).all():
        weights = [penalties[label] for label in problem.conditions.labels]
        qubo, states, decoy = reweighted(problem, weights)
    warning = None if decoy is None else _TOO_LIGHT
    info = EncodingInfo("slack", qubo.size, qubo.size - width, 0, 0, penalties, False, [], warning)
    return Encoding(Substitution.identity(width), qubo, info, states, decoy)


def _warning(reduced: Reduced, pilot: Tuned) -> str | None:
    if reduced.is_infeasible:
        return "Presolve finds that no state meets all the constraints, so no read can. Relax one."
    return None if pilot.decoy is None else _TOO_LIGHT


def _notes(problem: Problem, reduced: Reduced) -> Iterator[str]:
    if not reduced.size:
        yield "Presolve decided every variable, so the sampler had nothing to do."
    if reduced.rough:
        first = problem.conditions.labels[min(reduced.rough)]
        yield (
            f"The weights in {counted(len(reduced.rough), 'constraint')}, such as {first!r}, are "
            "too long for an exact penalty, so some states that just break one go unpenalised."
        )
    if problem.encodings is None:
        yield (
            "A solution leaves out some of the QUBO's variables. If those can vary, one solution "
            "has more ground states than another, and is drawn more often."
        )


def _by_label(labels: list[Hashable], weights: Weights) -> dict[Hashable, float]:
    plain = (int(weight) if weight.is_integer() else weight for weight in weights.tolist())
    return dict(zip(labels, plain, strict=True))


def _checked_weights(penalty: Penalty, labels: list[Hashable]) -> Weights:
    """One for each label. Those that are left open are NaN."""
    if isinstance(penalty, str) and penalty == "auto":
        return np.full(len(labels), np.nan)
    if not isinstance(penalty, Mapping):
        expected = "'auto', a dict of weights by constraint, or a finite number above 0"
        return np.full(len(labels), _checked_weight(penalty, f"penalty must be {expected}"))
    weights = dict.fromkeys(labels, math.nan)
    for label, weight in penalty.items():
        if label not in weights:
            known = f"Its labels begin {labels[:5]}" if labels else "It has no constraints"
            hint = suggestion(str(label), [each for each in labels if isinstance(each, str)])
            raise InputError(
                f"penalty names {label!r}, which is no constraint of this model.{hint} {known}"
            )
        rule = f"the penalty of constraint {label!r} must be a finite number above 0"
        weights[label] = _checked_weight(weight, rule)
    return np.array(list(weights.values()), dtype=float)


def _checked_weight(weight: object, rule: str) -> float:
    if isinstance(weight, bool) or not isinstance(weight, Real | str):
        raise InputTypeError(f"{rule}; got {weight!r}")
    if isinstance(weight, str) or not 0 < float(weight) < math.inf:
        raise InputError(f"{rule}; got {weight!r}")
    return float(weight)
