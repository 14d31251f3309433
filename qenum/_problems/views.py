"""Other questions about a problem: some variables, the n best, all feasible states, a subspace."""

import dataclasses
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qenum import _labels
from qenum._arguments import whole_number
from qenum._arithmetic.constraints import Condition, Constraints, OnBits
from qenum._arithmetic.polynomial import Polynomial
from qenum._arithmetic.quadratic import Quadratic, Rows
from qenum._arithmetic.terms import ONE, Encoding
from qenum._errors import InputError
from qenum._problems.base import Problem, no_cost
from qenum._problems.conditions import Conditions, Mask
from qenum._problems.encoding import penalties_of
from qenum._problems.structure import Inequalities, Structure
from qenum_text import counted


@dataclass(frozen=True)
class Subspace:
    """The states that a backend can reach, where that is not all of them.

    Attributes:
        description: Completes "all solutions among ...".
        sums: Groups of columns, each with the number of ones that it holds.
        states: If given, the only states, as integers whose bit i is column i.
    """

    description: str
    sums: Sequence[tuple[Sequence[int], int]] = ()
    states: Sequence[int] | None = None


class View(Problem):
    """A problem made from another. It answers as ``inner`` does, unless a subclass differs."""

    def __init__(self, inner: Problem) -> None:
        self.inner = inner
        self.variables, self.shape, self.encodings = inner.variables, inner.shape, inner.encodings
        self.maximize, self.optimize = inner.maximize, inner.optimize
        self.cost, self.conditions, self.tolerance = inner.cost, inner.conditions, inner.tolerance
        self.layout, self.n_best, self.narrowed = inner.layout, inner.n_best, inner.narrowed

    @property
    def qubo(self) -> Quadratic:
        return self.inner.qubo

    @property
    def structure(self) -> Structure | None:
        return self.inner.structure

    @property
    def polynomial(self) -> Polynomial | None:
        return self.inner.polynomial

    @property
    def ground_states_only(self) -> bool:
        return self.inner.ground_states_only

    @property
    def labels(self) -> tuple[Hashable, ...]:
        return self.layout.labels

    @property
    def scorable(self) -> bool:
        return self.inner.scorable

    @property
    def scoring_work(self) -> float:
        return self.inner.scoring_work

    def exact_terms(self) -> dict[str, Any] | None:
        return self.inner.exact_terms()

    def canonical(self, rows: Rows) -> Rows:
        return self.inner.canonical(rows)

    def encode(self, labels: Sequence[Hashable], values: NDArray[Any]) -> Rows:
        return self.inner.encode(labels, values)


class Projection(View):
    """A problem on its variables of interest. Optima that differ elsewhere are one solution."""

    def __init__(self, inner: Problem, labels: Iterable[Hashable]) -> None:
        super().__init__(inner)
        wanted, known = dict.fromkeys(labels), set(inner.labels)
        for label in wanted:
            if label not in known:
                raise InputError(f"variables names {label!r}, which is not in the model")
        self.layout = inner.layout.only(wanted.keys())
        self.encodings = inner.encodings if self.layout.shown.all() else None

    def around(self, inner: Problem) -> Problem:
        return Projection(inner, self.labels)

    def canonical(self, rows: Rows) -> Rows:
        return rows & self.layout.shown

    def describe(self) -> str:
        return f"{self.inner.describe()}, {counted(len(self.labels), 'variable')} of interest"

    def definition(self) -> dict[str, Any]:
        labels = [_labels.to_json(label) for label in self.labels]
        return {"kind": "projection", "inner": self.inner.definition(), "labels": labels}


class Best(View):
    """The n best solutions, and all that tie with the last."""

    def __init__(self, inner: Problem, n_best: int) -> None:
        super().__init__(_with_all_states(inner))
        self.n_best = n_best

    def around(self, inner: Problem) -> Problem:
        return Best(inner, self.n_best)

    @property
    def ground_states_only(self) -> bool:
        return False

    def describe(self) -> str:
        return f"the {self.n_best:,} best solutions of: {self.inner.describe()}"

    def definition(self) -> dict[str, Any]:
        return {"kind": "best", "inner": self.inner.definition(), "places": self.n_best}


def innermost_of(problem: Problem) -> Problem:
    return innermost_of(problem.inner) if isinstance(problem, View) else problem


def best_of(problem: Problem, n: object, name: str = "n") -> Problem:
    """The question of the n best. With no objective all tie, so that is the problem itself."""
    n_best = whole_number(name, n)
    is_another = n_best > 1 and problem.optimize
    return problem.asking(lambda stated: Best(stated, n_best)) if is_another else problem


def feasibility_of(problem: Problem) -> Problem:
    """The question of every feasible solution."""
    return problem.asking(Feasibility) if problem.optimize else problem


class Feasibility(View):
    """Every feasible solution, whatever it costs."""

    def __init__(self, inner: Problem) -> None:
        super().__init__(_with_all_states(inner))
        self.optimize = self.maximize = False
        self.cost, self.tolerance = no_cost(len(self.variables)), 0

    def around(self, inner: Problem) -> Problem:
        return Feasibility(inner)

    @cached_property
    def qubo(self) -> Quadratic:
        if self.conditions.has_predicate:  # The model's penalties are all that leads toward it.
            return self.inner.qubo
        return penalties_of(self.conditions, len(self.variables))

    @property
    def polynomial(self) -> Polynomial | None:
        return self.inner.polynomial if self.conditions.has_predicate else None

    @cached_property
    def structure(self) -> Inequalities | None:
        return self.conditions.as_inequalities(self.cost.form)

    def describe(self) -> str:
        return f"every feasible solution of: {self.inner.describe()}"

    def definition(self) -> dict[str, Any]:
        return {"kind": "feasibility", "inner": self.inner.definition()}


class Restriction(View):
    """A problem within a backend's subspace. The exact engines keep to that too."""

    def __init__(self, inner: Problem, subspace: Subspace) -> None:
        super().__init__(inner)
        self.subspace = subspace
        sums = (
            Condition("the subspace", [ONE] * len(columns), columns, [1] * len(columns), ones, ones)
            for columns, ones in subspace.sums
        )
        own = inner.conditions
        constraints = [*own.constraints, Constraints.of(sums, Encoding.of(len(self.variables)))]
        # Of a cut's two encodings, the subspace may hold either, so only scoring can tell.
        is_opaque = subspace.states is not None or inner.shape == "cut"
        predicates = [self._is_listed] * is_opaque + [*own.predicates]
        self.conditions = Conditions(constraints, own.clauses, predicates)

    @property
    def structure(self) -> None:
        return None

    @property
    def is_stated(self) -> bool:
        """Whether the model's own constraints hold each sum that makes the subspace."""
        own = self.inner.conditions.on_bits()
        sums = {(frozenset(columns), ones) for columns, ones in self.subspace.sums}
        return self.subspace.states is None and sums <= set(map(_as_count, own))

    def _is_listed(self, rows: Rows) -> Mask:
        if self.subspace.states is None:
            return np.ones(len(rows), dtype=bool)
        return np.isin(rows @ (1 << np.arange(rows.shape[1])), self.subspace.states)

    def describe(self) -> str:
        return f"{self.inner.describe()}, among {self.subspace.description}"

    def definition(self) -> dict[str, Any]:
        subspace = dataclasses.asdict(self.subspace)
        return {"kind": "restriction", "inner": self.inner.definition(), "subspace": subspace}


def _with_all_states(problem: Problem) -> Problem:
    if problem.narrowed:
        raise InputError(
            f"only the objective bounds the variable {problem.narrowed[0]!r}, which serves for the "
            "optima alone. For more solutions than those, give it a lower and an upper bound"
        )
    return problem


def _as_count(constraint: OnBits) -> tuple[frozenset[int], float] | None:
    """For a constraint that fixes how many of some columns are 1: those, and their number."""
    if constraint.heads != constraint.tails or len(set(constraint.weights)) != 1:
        return None
    (sign, *_), low, high = constraint.in_whole_numbers()
    return (frozenset(constraint.tails), sign * low) if low == high else None
