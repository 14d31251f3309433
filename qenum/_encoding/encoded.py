"""An encoding as plain data, and the problem that it poses to a sampler."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qenum._arithmetic.integers import Integers
from qenum._arithmetic.polynomial import Polynomial
from qenum._arithmetic.quadratic import Quadratic, Rows
from qenum._presolve.substitution import Substitution
from qenum._problems.base import Problem, Scores
from qenum._records.encoding import EncodingInfo
from qenum_text import counted


@dataclass(frozen=True, eq=False)
class Encoding:
    """A QUBO for a problem, and the way back. A journal stores all of it, so it is never redone.

    Attributes:
        pilot_states: The best of the problem's states that the pilot met. They are never listed.
        decoy: On the scale of ``score``, the energy of an infeasible state that the pilot saw as
            low as those, if it saw one.
        is_rough: Whether some penalty spares states that just miss.
    """

    substitution: Substitution
    qubo: Quadratic
    info: EncodingInfo
    pilot_states: Rows
    decoy: float | None = None
    is_rough: bool = False


class Encoded(Problem):
    """A problem as a sampler gets it: on the bits that presolve left, and with another QUBO.

    It scores a read by restoring it, and asking ``stated``. A run does the same, and so never
    counts, proves or stores in these terms.

    Attributes:
        is_released: Whether the QUBO is the one that ``stated`` has itself.
    """

    is_released = False

    def __init__(self, stated: Problem, encoding: Encoding) -> None:
        self._stated, self.encoding = stated, encoding
        self._restored = encoding.substitution.restored
        self.variables = tuple(stated.variables[at] for at in encoding.substitution.kept)
        self.qubo, self.cost, self.encodings = encoding.qubo, stated.cost, stated.encodings
        self.maximize, self.optimize = stated.maximize, stated.optimize
        self.tolerance, self.n_best = stated.tolerance, stated.n_best

    @property
    def stated(self) -> Problem:
        return self._stated

    @property
    def penalties(self) -> dict[Hashable, float]:
        return dict(self.encoding.info.penalties)

    @cached_property
    def polynomial(self) -> Polynomial | None:
        return self.stated.polynomial if self.is_released else None

    @property
    def tests_more(self) -> bool:
        return self.stated.tests_more

    @property
    def ground_states_only(self) -> bool:
        is_faithful = self.encoding.decoy is None and not self.encoding.is_rough
        return self.stated.ground_states_only and is_faithful

    @property
    def scoring_work(self) -> float:
        return self.stated.scoring_work

    def assess(self, rows: Rows) -> Scores:
        return self.stated.assess(self._restored(rows))

    def ceiling_among(self, rows: Rows, tops: Integers) -> float:
        return self.stated.ceiling_among(self._restored(rows), tops)

    def canonical(self, rows: Rows) -> Rows:
        return self.stated.canonical(self._restored(rows))[:, self.encoding.substitution.kept]

    def decode(self, rows: Rows) -> list[Any]:
        return self.stated.decode(self.stated.canonical(self._restored(rows)))

    def bits_of(self, solution: Any) -> dict[Hashable, int]:
        bits = self.stated.bits_of(solution)
        return {label: bits[label] for label in self.variables if label in bits}

    def describe(self) -> str:
        size = counted(self.qubo.size, "variable")
        return f"{self.stated.describe()}, as a {self.encoding.info.form} QUBO of {size}"

    def definition(self) -> dict[str, Any]:
        return self.stated.definition()
