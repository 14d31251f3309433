"""dimod's constrained quadratic models, over binary, spin and bounded integer variables."""

import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import dimod
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qenum import _labels
from qenum._errors import InputError
from qenum._problems import quadratic
from qenum._problems.base import Problem, Scores, columns_of
from qenum._problems.penalties import Penalties
from qenum._problems.quadratic import Quadratic, Rows
from qenum._problems.structure import Constraint, Inequalities
from qenum_text import counted

_MOST_BITS = 32


class Code(NamedTuple):
    """A variable is ``lowest + step * n``, with n in plain binary from column ``first`` on."""

    label: Hashable
    lowest: int
    step: int
    first: int
    bits: int

    @property
    def weights(self) -> dict[int, int]:
        return {self.first + bit: self.step << bit for bit in range(self.bits)}


class Constrained(Problem):
    def __init__(
        self,
        codes: Sequence[Code],
        cost: Quadratic,
        constraints: Sequence[Constraint],
        *,
        offset: float,
        maximize: bool,
        tolerance: float,
    ) -> None:
        self._codes, self._cost, self._constraints = codes, cost, constraints
        self.offset, self.maximize, self.tolerance = offset, maximize, tolerance
        self.variables = tuple(
            code.label if (code.bits, code.lowest) == (1, 0) else (code.label, "bit", bit)
            for code in codes
            for bit in range(code.bits)
        )

    @property
    def labels(self) -> tuple[Hashable, ...]:
        return tuple(code.label for code in self._codes)

    @property
    def owners(self) -> tuple[Hashable, ...]:
        return tuple(code.label for code in self._codes for _ in range(code.bits))

    @property
    def cost_form(self) -> Quadratic:
        return self._cost

    @property
    def constraints(self) -> Sequence[Constraint]:
        return self._constraints

    def score(self, rows: Rows) -> Scores:
        feasible = np.ones(len(rows), dtype=bool)
        for constraint in self._constraints:
            feasible[feasible] = constraint.holds(rows[feasible])
        return Scores(feasible, *self._cost.evaluate(rows))

    @cached_property
    def qubo(self) -> Quadratic:
        cost, penalties = self._cost, self.feasibility_qubo()
        # No saving in cost can then pay for a broken constraint.
        weight = (cost.magnitude + 1 if cost.integral else 1.1 * cost.magnitude) or 1
        parts = [quadratic.to_record(form) for form in (cost, penalties.scaled(weight))]
        terms = ([*parts[0][name], *parts[1][name]] for name in ("heads", "tails", "weights"))
        return quadratic.from_terms(penalties.size, *terms)

    def feasibility_qubo(self) -> Quadratic:
        penalties = Penalties(len(self.variables))
        for constraint in self._constraints:
            penalties.require(constraint)
        return penalties.build()

    @cached_property
    def structure(self) -> Inequalities | None:
        constraints = self._constraints
        if not constraints or any(len(constraint.form.weights) for constraint in constraints):
            return None
        return Inequalities(
            self._cost,
            sparse.csr_array(np.array([c.form.linear for c in constraints], dtype=float)),
            np.array([c.low for c in constraints], dtype=float),
            np.array([c.high for c in constraints], dtype=float),
        )

    def decode(self, rows: Rows) -> list[Any]:
        values = np.zeros((len(rows), len(self._codes)), dtype=np.int64)
        for column, code in enumerate(self._codes):
            weights = np.array(list(code.weights.values()), dtype=np.int64)
            values[:, column] = code.lowest + rows[:, code.first : code.first + code.bits] @ weights
        labels = self.labels
        return [dict(zip(labels, row, strict=True)) for row in values.tolist()]

    def encode(self, labels: Sequence[Hashable], values: NDArray[Any]) -> Rows:
        if set(self.variables) <= set(labels):
            return super().encode(labels, values)
        rows = np.zeros((len(values), len(self.variables)), dtype=np.uint8)
        for code, given in zip(self._codes, values.T[columns_of(self.labels, labels)], strict=True):
            numbers = (given.astype(np.float64) - code.lowest) / code.step
            if ((numbers % 1 != 0) | (numbers < 0) | (numbers >= 2**code.bits)).any():
                raise InputError(f"the samples give {code.label!r} a value outside its bounds")
            for bit in range(code.bits):
                rows[:, code.first + bit] = numbers.astype(np.int64) >> bit & 1
        return rows

    def describe(self) -> str:
        size = counted(len(self._codes), "variable")
        sense = "maximised" if self.maximize else "minimised"
        return f"CQM, {size}, {counted(len(self._constraints), 'constraint')}, {sense}"

    def definition(self) -> dict[str, Any]:
        return {
            "kind": "constrained",
            "codes": [[_labels.to_json(code.label), *code[1:]] for code in self._codes],
            "cost": quadratic.to_record(self._cost),
            "constraints": [
                [quadratic.to_record(c.form), *(None if math.isinf(b) else b for b in c[2:])]
                for c in self._constraints
            ],
            "offset": self.offset,
            "maximize": self.maximize,
            "tolerance": self.tolerance,
        }


def from_cqm(cqm: Any, *, maximize: bool, tolerance: float) -> Problem:
    codes, spans, size = {}, {}, 0
    for label in _labels.ordered(cqm.variables):
        lowest, step, spans[label] = _range_of(cqm, label)
        codes[label] = Code(label, lowest, step, size, spans[label].bit_length())
        size += codes[label].bits

    constraints = []
    for name, comparison in cqm.constraints.items():
        if comparison.lhs.is_soft():
            raise InputError(
                f"constraint {name!r} is soft, and qenum lists only solutions that are feasible "
                "or not. Make it hard, or move its penalty into the objective"
            )
        form, constant = _expand(comparison.lhs, codes, size, f"constraint {name!r}")
        bound = _number(_number(comparison.rhs, f"constraint {name!r}") - constant, name)
        low = -math.inf if comparison.sense is dimod.sym.Sense.Le else bound
        high = math.inf if comparison.sense is dimod.sym.Sense.Ge else bound
        constraints.append(Constraint(repr(name), form, low, high))
    # Plain binary writes each value one way, but may reach past the upper bound.
    for label, code in codes.items():
        if spans[label] != 2**code.bits - 1:
            form = quadratic.from_pairs(size, {(c, c): w for c, w in code.weights.items()})
            constraints.append(Constraint(f"the bound on {label!r}", form, -math.inf, spans[label]))

    cost, offset = _expand(cqm.objective, codes, size, "the objective")
    return Constrained(
        list(codes.values()),
        cost.scaled(-1) if maximize else cost,
        constraints,
        offset=offset,
        maximize=maximize,
        tolerance=tolerance,
    )


def _range_of(cqm: Any, label: Hashable) -> tuple[int, int, int]:
    """A variable's lowest value, its step, and the number of steps to its highest."""
    vartype = cqm.vartype(label)
    if vartype is dimod.SPIN:
        return -1, 2, 1
    if vartype is dimod.REAL:
        raise InputError(
            f"variable {label!r} is real, so its values cannot be listed. "
            "Make it binary, or an integer with bounds"
        )
    lowest, highest = math.ceil(cqm.lower_bound(label)), math.floor(cqm.upper_bound(label))
    if not 0 <= highest - lowest < 2**_MOST_BITS:
        raise InputError(
            f"integer variable {label!r} runs from {lowest} to {highest}. "
            f"Give it a lower and an upper bound less than 2**{_MOST_BITS} apart"
        )
    return lowest, 1, highest - lowest


def _expand(
    expression: Any, codes: dict[Hashable, Code], size: int, name: str
) -> tuple[Quadratic, float]:
    """An expression as a function of the bits, and its constant term."""
    terms: dict[tuple[int, int], float] = defaultdict(int)
    constant = _number(expression.offset, name)

    def add_linear(code: Code, bias: float) -> None:
        for column, weight in code.weights.items():
            terms[column, column] += bias * weight

    for label, given in expression.iter_linear():
        bias = _number(given, name)
        add_linear(codes[label], bias)
        constant += bias * codes[label].lowest
    for head, tail, given in expression.iter_quadratic():
        bias, first, second = _number(given, name), codes[head], codes[tail]
        add_linear(first, bias * second.lowest)
        add_linear(second, bias * first.lowest)
        constant += bias * first.lowest * second.lowest
        for (i, u), (j, v) in itertools.product(first.weights.items(), second.weights.items()):
            terms[i, j] += bias * u * v
    return quadratic.from_pairs(size, terms), constant


def _number(value: float, where: str) -> float:
    if not math.isfinite(value):
        raise InputError(f"{where} has the coefficient {value}; every one must be finite")
    return int(value) if float(value).is_integer() and abs(value) < 2**53 else float(value)
