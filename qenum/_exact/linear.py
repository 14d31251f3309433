"""A formulation as linear rows and costs on literals, which is what the searches work on."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from qenum._arithmetic.coarse import SOLVER_BITS, Inequality
from qenum._arithmetic.gates import Gate, Penalty
from qenum._exact.engine import CHECKPOINT, Incumbents, Step, Steps
from qenum._exact.formulation import Formulation, formulate
from qenum._exact.span import ALONE, Ties
from qenum._presolve.rows import Owners, Row

NOBODY: Owners = frozenset()
"""These rows are never traced back to a user's constraints."""

_TERM_NANOSECONDS, _ROWS_AT_ONCE = 2500, 4096

Item = TypeVar("Item")


class LinearModel(NamedTuple):
    """The rows admit just the states that meet the inequalities of ``form``.

    Attributes:
        size: The columns of ``form``, and after them the outputs of gates. The rows define each
            output, so no state counts twice, and propagation sets it once its inputs are set.
        costs: The weight of each literal. Those of a state's true literals add up to its penalties.
        parities: For each two columns whose difference has an output, the literal of that.
    """

    form: Formulation
    size: int
    rows: list[Row]
    costs: dict[int, int]
    parities: dict[tuple[int, int], int]

    @property
    def terms(self) -> int:
        return self.size + sum(len(row.weights) for row in self.rows)

    def requiring(self, literals: Iterable[int]) -> "LinearModel":
        units = [Row({literal ^ 1: 1}, 0, NOBODY) for literal in literals]
        return self._replace(rows=[*self.rows, *units])


def linear_model(incumbents: Incumbents) -> Steps[LinearModel | None]:
    """That of the search in hand. All its engines share one."""
    return incumbents.shared(_restated)


def _restated(incumbents: Incumbents) -> Steps[LinearModel | None]:
    problem, span = incumbents.problem, incumbents.span
    form = yield from formulate(problem, SOLVER_BITS, span, lambda: incumbents.ceiling)
    return None if form is None else (yield from linearised(form, incumbents.outside))


def linearised(form: Formulation, outside: Ties | None = None) -> Steps[LinearModel]:
    """With ``outside``, only of the states that break one of those ties."""
    terms = sum(len(each.weights) for each in form.inequalities) + 2 * len(form.cost.forbidden)
    yield Step(_TERM_NANOSECONDS * (terms + sum(len(p.columns) ** 2 for p in form.cost.penalties)))
    circuit, costs = _Circuit(form.width), defaultdict[int, int](int)

    def add_cost(penalty: Penalty) -> None:
        costs[circuit.literal_of(circuit.wire_of(penalty))] += penalty.weight

    yield from _for_each(form.inequalities, circuit.require)
    yield from _for_each(form.cost.forbidden, circuit.forbid)
    yield from _for_each(form.cost.penalties, add_cost)
    if outside is not None:
        circuit.break_one_of(outside)
    return LinearModel(form, circuit.size, circuit.rows, dict(costs), circuit.parities)


def _for_each(items: Sequence[Item], take: Callable[[Item], None]) -> Steps[None]:
    for number, item in enumerate(items):
        if not number % _ROWS_AT_ONCE:
            yield CHECKPOINT
        take(item)


class _Wire(NamedTuple):
    """Is true where all the literals are, or if ``negated`` where they are not."""

    literals: tuple[int, ...]
    negated: bool = False

    def at(self, value: int) -> "_Wire":
        """The wire that is true where this one has that value."""
        return self if value else _Wire(self.literals, not self.negated)


class _Circuit:
    """Gates as rows. A chain of conjunctions takes one column, however long it is."""

    def __init__(self, width: int) -> None:
        self.size, self.rows = width, list[Row]()
        self.parities: dict[tuple[int, int], int] = {}
        self._inputs = [_Wire((2 * column,)) for column in range(width)]
        self._conjunctions: dict[frozenset[int], int] = {}

    def require(self, inequality: Inequality) -> None:
        literals = (
            2 * head if head == tail else self._conjunction((2 * head, 2 * tail))
            for head, tail in zip(inequality.heads, inequality.tails, strict=True)
        )
        row = Row.of(zip(literals, inequality.weights, strict=True), inequality.most, NOBODY)
        self.rows += [row.tightened()] if row else []

    def forbid(self, penalty: Penalty) -> None:
        self._forbid(*self._conjuncts(self.wire_of(penalty)))

    def break_one_of(self, ties: Ties) -> None:
        each = zip(ties.heads.tolist(), ties.tails.tolist(), ties.values.tolist(), strict=True)
        kept = [
            (2 * tail if head == ALONE else self._difference(2 * head, 2 * tail)) ^ (not value)
            for head, tail, value in each
        ]
        self._forbid(*kept)

    def wire_of(self, penalty: Penalty) -> _Wire:
        return penalty.wired(self._inputs, self._output_of)

    def literal_of(self, wire: _Wire) -> int:
        return self._conjunction(wire.literals) ^ wire.negated

    def _output_of(self, gate: Gate, inputs: Sequence[_Wire]) -> _Wire:
        if len(inputs) == 1:
            return inputs[0].at(gate[1])
        if sum(gate) % 2:  # One setting differs from the other three.
            is_conjunction = sum(gate) == 1
            odd = gate.index(is_conjunction)
            first, second = (self._conjuncts(w.at(odd >> i & 1)) for i, w in enumerate(inputs))
            return _Wire(first + second).at(is_conjunction)
        if gate[0] == gate[1]:  # It heeds only its second input, or neither.
            return inputs[1].at(gate[2]) if gate[0] != gate[2] else self._constant(gate[0])
        if gate[0] == gate[2]:
            return inputs[0].at(gate[1])
        return _Wire((self._difference(*map(self.literal_of, inputs)),)).at(gate[1])

    def _constant(self, value: bool) -> _Wire:
        return _Wire((0, 1)).at(not value)

    def _difference(self, first: int, second: int) -> int:
        low, high = sorted((first >> 1, second >> 1))
        if (low, high) not in self.parities:
            output = self.parities[low, high] = self._new_literal()
            for one, other in itertools.product((0, 1), repeat=2):
                self._forbid(2 * low + one, 2 * high + other, output ^ one ^ other)
        return self.parities[low, high] ^ (first ^ second) & 1

    def _conjuncts(self, wire: _Wire) -> tuple[int, ...]:
        return (self.literal_of(wire),) if wire.negated else wire.literals

    def _conjunction(self, literals: Sequence[int]) -> int:
        if len(distinct := frozenset(literals)) == 1:
            return literals[0]
        if distinct not in self._conjunctions:
            output = self._conjunctions[distinct] = self._new_literal()
            for literal in distinct:
                self._forbid(output, literal ^ 1)
            self._forbid(*distinct, output ^ 1)
        return self._conjunctions[distinct]

    def _forbid(self, *literals: int) -> None:
        row = Row.forbidding([*dict.fromkeys(literals)], NOBODY)
        self.rows += [row] if row else []

    def _new_literal(self) -> int:
        self.size += 1
        return 2 * (self.size - 1)
