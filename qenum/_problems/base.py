"""What every problem can do."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence, Set
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum import _labels
from qenum._arithmetic.costs import Cost
from qenum._arithmetic.integers import Integers
from qenum._arithmetic.numbers import plain
from qenum._arithmetic.polynomial import Polynomial
from qenum._arithmetic.quadratic import Quadratic, Rows, as_bqm
from qenum._arithmetic.terms import Encoding
from qenum._arithmetic.ties import Cutoff
from qenum._errors import InputError
from qenum._problems import encoding
from qenum._problems.conditions import Conditions
from qenum._problems.outlines import fingerprint_of, in_brief
from qenum._problems.structure import Structure
from qenum._records.run import ProblemInfo
from qenum._sets.layout import Layout, Shape, as_keys
from qenum_text import counted

_READ_NANOSECONDS, _CONSTRAINT_NANOSECONDS, _WIDE_NANOSECONDS = 200.0, 30, 300


class Scores(NamedTuple):
    """Per read: is it feasible, its cost (lower is better), and that cost's rounding error."""

    feasible: NDArray[np.bool_]
    costs: NDArray[Any]
    slacks: NDArray[Any]


class Problem(ABC):
    """A problem, as made by :func:`max_clique`, :func:`from_model` and their kin.

    Backends read ``variables``, ``qubo``, ``bqm()``, ``structure``, ``polynomial``, ``score()``,
    ``one_to_one``, ``ground_states_only``, ``ceiling()``, ``places``, ``tests_more``,
    ``bits_of()``, ``penalties``, ``cost_step`` and ``untilted``. The rest is internal, and so is
    subclassing.

    Attributes:
        variables: The labels of a read's columns. The QUBO may have auxiliary ones after them.
    """

    variables: tuple[Hashable, ...]
    cost: Cost
    """What feasible reads cost, as a function of ``variables`` alone."""

    conditions = Conditions()
    shape: Shape = "values"
    maximize = False
    optimize = True
    tolerance: float = 0
    n_best = 1
    """How many of the best solutions are wanted, beside those that tie with the last."""

    narrowed: Sequence[Hashable] = ()
    """Variables whose bounds follow from the objective, and so cut off all but the optima."""

    encodings: int | None = 1
    """How many settings of ``variables`` make one solution; None if that varies."""

    @cached_property
    def qubo(self) -> Quadratic:
        """A function to minimise whose ground states are the optima. Built when first asked for."""
        return encoding.qubo_of(self.cost, self.conditions)

    @property
    def penalties(self) -> dict[Hashable, float]:
        """The weight that each constraint has in ``qubo``, by its label."""
        weight = encoding.safe_weight(self.cost, self.conditions)
        return dict.fromkeys(self.conditions.labels, weight)

    @property
    def cost_step(self) -> float:
        """Roughly the smallest difference in cost, on the scale of ``qubo``.

        It is the least gap between the sizes of the cost's coefficients, and 0. With no cost, it
        is the least penalty.
        """
        return self.cost.step or min(self.penalties.values(), default=1)

    @property
    def stated(self) -> "Problem":
        """The problem that this one encodes, or else itself."""
        return self

    @property
    def untilted(self) -> "Problem":
        """The problem to which this one adds a tilt, or else itself."""
        return self

    def asking(self, question: Callable[["Problem"], "Problem"]) -> "Problem":
        """Another question about this problem. An encoding is made anew for it."""
        return question(self)

    @abstractmethod
    def describe(self) -> str:
        """Kind, size and sense, in words."""

    @abstractmethod
    def definition(self) -> dict[str, Any]:
        """The problem as an outline, with its coefficients as doubles. It is fingerprinted."""

    def exact_terms(self) -> dict[str, Any] | None:
        """What ``definition`` may have rounded, or gives only as an iterator, as JSON."""
        return None

    def assess(self, rows: Rows) -> Scores:
        """Check and cost reads in the exact integers of ``cost``, which qenum compares."""
        return Scores(self.conditions.hold(rows), *self.cost.evaluate(rows))

    def score(self, rows: Rows) -> Scores:
        """Check and cost a batch of reads, one column per variable."""
        feasible, costs, errors = self.assess(rows)
        return Scores(feasible, *self.cost.unscaled(costs, errors))

    @property
    def structure(self) -> Structure | None:
        """The problem's native form, for backends that can do better than with its QUBO."""
        return None

    @cached_property
    def polynomial(self) -> Polynomial | None:
        """For a cost of higher degree, that cost as it is. ``qubo`` is then its reduction."""
        return encoding.polynomial_of(self.cost, self.conditions)

    @property
    def tests_more(self) -> bool:
        """Whether feasibility asks more than the QUBO shows, as a user's own test may."""
        return self.conditions.has_predicate

    @property
    def places(self) -> int:
        """How many of the best solutions are wanted. This is the plugins' name for ``n_best``."""
        return self.n_best

    @property
    def one_to_one(self) -> bool:
        """Whether each solution is exactly one state of the QUBO."""
        return self.encodings == 1 and self.qubo.size == len(self.variables)

    @property
    def ground_states_only(self) -> bool:
        """Whether no excited state is wanted. The n best, a tolerance or a test may want one."""
        return not (self.tolerance or self.n_best > 1 or self.conditions.has_predicate)

    def ceiling(self, rows: Rows) -> float:
        """Given these reads, a cost that no wanted solution exceeds, on the scale of ``score``."""
        feasible, costs, errors = self.assess(rows)
        return self.cost.reach(self.ceiling_among(rows[feasible], (costs + errors)[feasible]))

    def ceiling_among(self, rows: Rows, tops: Integers) -> float:
        """Of feasible states, with their exact costs plus errors. Each solution takes one place."""
        order = np.argsort(tops, kind="stable")
        if self.n_best > 1 and self.variables:
            keys = as_keys(np.packbits(self.canonical(rows[order]), axis=1))
            order = order[np.sort(np.unique(keys, return_index=True)[1])]
        return self.cutoff.ceiling(tops[order[: self.n_best if self.variables else 1]].tolist())

    def bqm(self) -> Any:
        """The QUBO as a new ``dimod.BinaryQuadraticModel``, in the user's labels."""
        return as_bqm(self.qubo, list(map(self.label_at, range(self.qubo.size))))

    def label_at(self, column: int) -> Hashable:
        """The label of a column of the QUBO."""
        width = len(self.variables)
        return self.variables[column] if column < width else ("qenum-auxiliary", column - width)

    @property
    def labels(self) -> tuple[Hashable, ...]:
        """What solutions are made of."""
        return self.variables

    @property
    def has_only_bits(self) -> bool:
        """Whether each label is one of ``variables``, as an integer's is not."""
        return set(self.labels) <= set(self.variables)

    @cached_property
    def layout(self) -> Layout:
        return Layout.of_bits(self.variables, self.shape)

    @property
    def cutoff(self) -> Cutoff:
        return Cutoff(self.cost.margin(self.tolerance), self.n_best)

    @property
    def scoring_work(self) -> float:
        """Roughly the nanoseconds that one read takes to score."""
        checks = _CONSTRAINT_NANOSECONDS * sum(map(len, self.conditions.constraints))
        arithmetic = self.cost.size + _WIDE_NANOSECONDS * self.cost.wide
        return _READ_NANOSECONDS + checks + arithmetic

    @property
    def scorable(self) -> bool:
        """Whether it can score reads. One out of a journal cannot if it lacks the user's test."""
        return True

    def canonical(self, rows: Rows) -> Rows:
        """One representative row for all the reads that mean the same solution."""
        return rows

    def decode(self, rows: Rows) -> list[Any]:
        """Canonical rows as solutions in the user's terms."""
        return self.layout.decode(rows)

    def bits_of(self, solution: Any) -> dict[Hashable, int]:
        """0 or 1 for each of ``variables`` that a solution, in the user's terms, decides."""
        layout = self.layout
        if isinstance(solution, Mapping) and self.shape in ("set", "cut"):  # As a sampler gives it.
            rows: Rows | None = self.encode(list(solution), np.array([list(solution.values())]))
        else:  # A list might be of nodes or of bits.
            is_unclear = self.shape == "set" and not isinstance(solution, Set)
            rows = None if is_unclear else layout.row_of(solution)
        if rows is None:
            (example,) = self.decode(np.zeros((1, layout.width), dtype=np.uint8))
            raise InputError(
                f"{solution!r:.80} is not a state of this problem. Write it as its results write "
                f"a solution, such as {example!r:.80}"
            )
        return {self.variables[at]: int(rows[0, at]) for at in np.flatnonzero(layout.shown)}

    def encode(self, labels: Sequence[Hashable], values: NDArray[Any]) -> Rows:
        """Labelled columns of 0/1 or ±1 as rows. Columns that are not variables are left out."""
        values = values[:, columns_of(self.variables, labels)]
        stray = values[(values != 1) & (values != 0) & (values != -1)]
        if len(stray):
            raise InputError(f"samples must hold 0 and 1, or -1 and +1; found {stray[0]}")
        return (values > 0).astype(np.uint8)

    def objective(self, cost: Any) -> float:
        """An exact cost in the user's units and sense."""
        return self.cost.value(cost, -1 if self.maximize else 1)

    @property
    def record(self) -> dict[str, Any]:
        """Enough JSON to build this problem again."""
        terms, record = self.exact_terms(), in_brief(self.outline())
        if terms is not None:
            record |= {"exact": terms, "fingerprint": self.info.fingerprint}
        return record

    @cached_property
    def info(self) -> ProblemInfo:
        return self.info_with(fingerprint_of(self.outline()))

    def info_with(self, fingerprint: str) -> ProblemInfo:
        return ProblemInfo(self.describe(), self.labels, self.shape, self.maximize, fingerprint)

    def outline(self) -> dict[str, Any]:
        return {**self.definition(), "variables": [_labels.to_json(v) for v in self.variables]}

    def _sense(self) -> dict[str, Any]:
        """The part of a definition that every kind of model has."""
        offset = plain(-self.cost.constant if self.maximize else self.cost.constant)
        return {"offset": offset, "maximize": self.maximize, "tolerance": self.tolerance}

    def __repr__(self) -> str:
        return f"<qenum.Problem: {self.describe()}>"


def columns_of(wanted: Sequence[Hashable], labels: Sequence[Hashable]) -> list[int]:
    """Where each wanted label stands among ``labels``."""
    positions = {label: column for column, label in enumerate(labels)}
    missing = [label for label in wanted if label not in positions]
    if missing:
        raise InputError(
            f"the samples have no value for {counted(len(missing), 'variable')} of the problem, "
            f"such as {missing[0]!r}; theirs begin {list(labels)[:5]}. Use the same labels in "
            "both. Reads of qenum.encode(model).bqm() need that problem, and serve for its optima"
        )
    return [positions[label] for label in wanted]


def no_cost(size: int) -> Cost:
    return Cost.of(Encoding.of(size))
