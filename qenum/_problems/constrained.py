"""Quadratic models with constraints, over binary, spin and bounded integer variables."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qenum import _labels
from qenum._arithmetic import numbers, quadratic
from qenum._arithmetic.constraints import Condition, Constraints, OnBits
from qenum._arithmetic.costs import Cost
from qenum._arithmetic.integers import FLOAT_BITS
from qenum._arithmetic.quadratic import Quadratic, Rows
from qenum._arithmetic.terms import ONE, Encoding
from qenum._errors import InputError
from qenum._problems.base import Problem, columns_of
from qenum._problems.penalties import Penalties
from qenum._problems.structure import Inequalities
from qenum._sets.layout import Layout
from qenum_text import counted

MOST_BITS = 32
_FLOAT_PENALTY_FACTOR = 1.1

Term = tuple[Any, ...]
"""A coefficient, then the labels of the variables that it multiplies: none, one or two."""


class Domain(NamedTuple):
    """The values ``lowest + step * n``, for n from 0 to ``span``."""

    lowest: int
    span: int
    step: int = 1


BIT, SPIN = Domain(0, 1), Domain(-1, 1, 2)


class Row(NamedTuple):
    """``low <= Σ terms <= high``. An absent bound is None."""

    name: str
    terms: list[Term]
    low: Any
    high: Any


class ConstrainedModel(NamedTuple):
    """A model as its author wrote it, from whichever library or file."""

    domains: dict[Hashable, Domain]
    objective: list[Term]
    rows: list[Row]


class Constrained(Problem):
    """Each variable is written in plain binary, which gives each value exactly one state."""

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
        self._domains, self._encoding, self._model = domains, _encoding_of(domains), model
        self.cost, self.constraints = cost, [constraints]
        self.maximize, self.tolerance = maximize, tolerance
        self.variables = tuple(
            label if (span, lowest) == (1, 0) else (label, "bit", bit)
            for label, (lowest, span, _) in domains.items()
            for bit in range(span.bit_length())
        )

    @classmethod
    def of(cls, model: ConstrainedModel, *, maximize: bool, tolerance: float) -> "Constrained":
        domains, encoding = model.domains, _encoding_of(model.domains)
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

    @property
    def labels(self) -> tuple[Hashable, ...]:
        return tuple(self._domains)

    @cached_property
    def layout(self) -> Layout:
        encoding = self._encoding
        parts = encoding.lowest, encoding.step, encoding.first, encoding.bits
        return Layout(self.labels, self.shape, encoding.width, *parts)

    @cached_property
    def qubo(self) -> Quadratic:
        cost, penalties = self.cost.form, self.feasibility_qubo()
        # No saving in cost can then pay for a broken constraint.
        weight = cost.magnitude + 1 if cost.integral else _FLOAT_PENALTY_FACTOR * cost.magnitude
        parts = [quadratic.to_record(form) for form in (cost, penalties.scaled(weight or 1))]
        terms = ([*parts[0][name], *parts[1][name]] for name in ("heads", "tails", "weights"))
        return quadratic.from_terms(penalties.size, *terms)

    def feasibility_qubo(self) -> Quadratic:
        penalties = Penalties(len(self.variables))
        for constraint in self.constraints[0].on_bits():
            penalties.require(constraint)
        return penalties.build()

    @cached_property
    def structure(self) -> Inequalities | None:
        starts, columns, weights, limits = [0], [], [], []
        for constraint in self.constraints[0].on_bits():
            if constraint.heads != constraint.tails:
                return None
            columns += constraint.tails
            weights += [weight / constraint.denominator for weight in constraint.weights]
            starts.append(len(columns))
            limits.append(constraint.limits)
        if not limits:
            return None
        shape = len(limits), len(self.variables)
        matrix = sparse.csr_array((weights, columns, starts), shape=shape, dtype=float)
        return Inequalities(self.cost.form, matrix, *np.transpose(limits).copy())

    def encode(self, labels: Sequence[Hashable], values: NDArray[Any]) -> Rows:
        if set(self.variables) <= set(labels):
            return super().encode(labels, values)
        encoding = self._encoding
        steps = (values[:, columns_of(self.labels, labels)] - encoding.lowest) / encoding.step
        stray = ((steps % 1 != 0) | (steps < 0) | (steps >= 2**encoding.bits)).any(axis=0)
        if stray.any():
            label = self.labels[int(stray.argmax())]
            raise InputError(f"the samples give {label!r} a value outside its bounds")
        return encoding.rows(steps.astype(np.int64))

    def describe(self) -> str:
        size = counted(len(self._domains), "variable")
        sense = "maximised" if self.maximize else "minimised"
        return f"CQM, {size}, {counted(len(self.constraints[0]), 'constraint')}, {sense}"

    def definition(self) -> dict[str, Any]:
        encoding, size = self._encoding, len(self.variables)
        parts = (encoding.lowest, encoding.step, encoding.first, encoding.bits)
        codes = zip(map(_labels.to_json, self.labels), *(p.tolist() for p in parts), strict=True)
        return {
            "kind": "constrained",
            "codes": list(map(list, codes)),
            "cost": quadratic.to_record(self.cost.form),
            "constraints": (_definition_of(each, size) for each in self.constraints[0].on_bits()),
            **self._sense(),
        }

    def exact_terms(self) -> dict[str, Any]:
        return {"cost": self.cost.record(), "constraints": self.constraints[0].record()}


def integer_domain(label: Hashable, low: float, high: float) -> Domain:
    """The integers from ``low`` to ``high``, either of which may be rounded or infinite."""
    if max(abs(low), abs(high)) <= 2**FLOAT_BITS:
        low, high = numbers.whole_at_least(low), -numbers.whole_at_least(-high)
        if 0 <= high - low < 2**MOST_BITS:
            return Domain(low, high - low)
    if low > high:
        raise InputError(
            f"no value fits integer variable {label!r}, which runs from {low} to {high}. "
            "Correct its bounds; a lower bound that is not given is 0"
        )
    raise InputError(
        f"integer variable {label!r} runs from {low} to {high}. "
        f"Give it a lower and an upper bound less than 2**{MOST_BITS} apart"
    )


def real_variable(label: Hashable) -> InputError:
    return InputError(
        f"variable {label!r} is real, so its values cannot be listed. "
        "Make it binary, or an integer with bounds"
    )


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


def _encoding_of(domains: Mapping[Hashable, Domain]) -> Encoding:
    lowest, span, step = np.array(list(domains.values()), dtype=np.int64).reshape(-1, 3).T
    return Encoding(lowest, step, span)


def _upper_bounds(domains: Mapping[Hashable, Domain]) -> Iterator[Row]:
    """Plain binary may reach past a variable's upper bound."""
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
