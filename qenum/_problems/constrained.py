"""Quadratic models with constraints, over binary, spin and bounded integer variables."""

import json
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from qenum._arithmetic import numbers, quadratic
from qenum._arithmetic.constraints import Condition, Constraints, OnBits
from qenum._arithmetic.costs import Cost
from qenum._arithmetic.terms import ONE
from qenum._errors import InputError
from qenum._problems.conditions import Conditions
from qenum._problems.domains import Domain, OfIntegers, encoding_of
from qenum._problems.structure import Inequalities
from qenum_text import counted

Term = tuple[Any, ...]
"""A coefficient, then the labels of the variables that it multiplies."""


class Row(NamedTuple):
    """A constraint: ``low <= Σ terms <= high``. An absent bound is None."""

    name: str
    terms: list[Term]
    low: Any
    high: Any


class ConstrainedModel(NamedTuple):
    """A model as its author wrote it, from whichever library or file.

    Attributes:
        hidden: The variables that the others decide, and that are no part of a solution.
        narrowed: Those whose bounds hold only for the optima.
    """

    domains: dict[Hashable, Domain]
    objective: list[Term]
    rows: list[Row]
    hidden: tuple[Hashable, ...] = ()
    narrowed: tuple[Hashable, ...] = ()


class Constrained(OfIntegers):
    """A quadratic model with constraints, on the bits of its variables."""

    def __init__(
        self,
        domains: Mapping[Hashable, Domain],
        cost: Cost,
        constraints: Constraints,
        *,
        maximize: bool,
        tolerance: float,
        model: ConstrainedModel | None = None,
    ) -> None:
        super().__init__(domains)
        self.cost, self._constraints, self._model = cost, constraints, model
        self.conditions = Conditions([constraints])
        self.maximize, self.tolerance = maximize, tolerance
        self.narrowed = () if model is None else model.narrowed

    @classmethod
    def of(cls, model: ConstrainedModel, *, maximize: bool, tolerance: float) -> "Constrained":
        domains, encoding = model.domains, encoding_of(model.domains)
        index = {label: position for position, label in enumerate(domains)}
        goal = condition_of(Row("", model.objective, None, None), index)
        offset = sum(numbers.read_one(constant)[0] for constant in goal.constants)
        cost = Cost.of(encoding, *goal[1:4], offset, -1 if maximize else 1)
        rows = (condition_of(row, index) for row in (*model.rows, *_upper_bounds(domains)))
        constraints = Constraints.of(rows, encoding)
        return cls(domains, cost, constraints, maximize=maximize, tolerance=tolerance, model=model)

    def reordered(self, labels: Sequence[Hashable]) -> "Constrained":
        """The same problem, with its variables in this order."""
        if self._model is None:
            return self
        model = self._model._replace(domains={label: self._domains[label] for label in labels})
        return self.of(model, maximize=self.maximize, tolerance=self.tolerance)

    def with_constraints_like(self, definitions: Iterable[Any]) -> "Constrained":
        """The same problem with its constraints in this order, if they are the same ones."""
        own, wanted = (
            [json.dumps(each, sort_keys=True) for each in side]
            for side in (self.definition()["constraints"], definitions)
        )
        if self._model is None or own == wanted or sorted(own) != sorted(wanted):
            return self
        alike = defaultdict(list)
        for definition, row in zip(own, self._model.rows, strict=False):  # The bounds come last.
            alike[definition].append(row)
        rows = [alike[definition].pop(0) for definition in wanted if alike[definition]]
        return self.of(
            self._model._replace(rows=rows), maximize=self.maximize, tolerance=self.tolerance
        )

    @property
    def ground_states_only(self) -> bool:
        # A rounded constraint has looser penalties, whose ground states may break it.
        is_relaxed = self._constraints.rounded and self.structure is None
        return not is_relaxed and super().ground_states_only

    @cached_property
    def structure(self) -> Inequalities | None:
        return self.conditions.as_inequalities(self.cost.form)

    def describe(self) -> str:
        size = counted(len(self._domains), "variable")
        sense = "maximised" if self.maximize else "minimised"
        return f"CQM, {size}, {counted(len(self._constraints), 'constraint')}, {sense}"

    def definition(self) -> dict[str, Any]:
        size = len(self.variables)
        return {
            "kind": "constrained",
            "codes": self._codes(),
            "cost": quadratic.to_record(self.cost.form),
            "constraints": (_definition_of(each, size) for each in self._constraints.on_bits()),
            **self._sense(),
        }

    def exact_terms(self) -> dict[str, Any]:
        return {"cost": self.cost.record(), "constraints": self._constraints.record()}


def real_variable(label: Hashable) -> InputError:
    return InputError(
        f"variable {label!r} is real, and qenum cannot work it out from the others, so "
        "its values cannot be listed. Make it binary, or an integer with bounds"
    )


def degree_of(terms: list[Term]) -> int:
    return max(map(len, terms), default=1) - 1


def condition_of(row: Row, index: Mapping[Hashable, int]) -> Condition:
    terms = [term for term in row.terms if len(term) > 1]
    return Condition(
        row.name,
        [index[term[1]] if len(term) > 2 else ONE for term in terms],
        [index[term[-1]] for term in terms],
        [term[0] for term in terms],
        row.low,
        row.high,
        [term[0] for term in row.terms if len(term) == 1],
    )


def _upper_bounds(domains: Mapping[Hashable, Domain]) -> Iterator[Row]:
    """A constraint for each upper bound that plain binary would reach past."""
    for label, (lowest, span, _) in domains.items():
        if span != 2 ** span.bit_length() - 1:
            yield Row(f"the bound on {label!r}", [(1, label)], None, lowest + span)


def _definition_of(constraint: OnBits, size: int) -> list[Any]:
    _, heads, tails, weights, denominator, *bounds, _ = constraint
    whole = not any(weight % denominator for weight in weights)
    form = {
        "size": size,
        "heads": heads,
        "tails": tails,
        "weights": [weight // denominator if whole else weight / denominator for weight in weights],
        "spin": False,
        "error": numbers.DOUBLE_ERROR,
    }
    return [form, *(None if bound is None else numbers.plain(bound) for bound in bounds)]
