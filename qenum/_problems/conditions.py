"""What a feasible state must meet. Scoring, the exact engines and the encoding all read this."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qenum._arithmetic import quadratic
from qenum._arithmetic.constraints import Constraints, OnBits
from qenum._arithmetic.polynomial import Literal
from qenum._arithmetic.quadratic import Quadratic, Rows
from qenum._errors import InputError
from qenum._problems.structure import Inequalities

Mask = NDArray[np.bool_]
Predicate = Callable[[Rows], Mask]

_MOST_PAIRS = 50_000_000
_MOST_CONFLICTS_PER_NODE = 64


class Clauses:
    """Clauses as in DIMACS, on the columns from 1. Those that always hold are dropped.

    Attributes:
        labels: Where each stood in the user's formula, of which ``places`` may pick out a part.
    """

    def __init__(self, clauses: list[list[int]], width: int, places: Sequence[int] = ()) -> None:
        each = zip(places or range(len(clauses)), map(tidied, clauses), strict=True)
        kept = {place: clause for place, clause in each if clause is not None}
        self.labels, self.listed, self._width = list(kept), list(kept.values()), width

    def hold(self, rows: Rows) -> Mask:
        matrix, low = self.as_sums
        chunks = np.array_split(rows, 1 + len(rows) * len(low) // 2**20)
        return np.concatenate([(chunk @ matrix.T >= low).all(axis=1) for chunk in chunks])

    @cached_property
    def as_sums(self) -> tuple[sparse.csr_array, NDArray[np.float64]]:
        """A matrix with a row for each clause, and the least that each row's sum may be."""
        literals = np.array([x for clause in self.listed for x in clause], dtype=np.int64)
        starts = np.cumsum([0, *map(len, self.listed)])
        matrix = sparse.csr_array(
            (np.sign(literals).astype(np.float32), np.abs(literals) - 1, starts),
            shape=(len(self.listed), self._width),
        )
        return matrix, np.array([1.0 - sum(x < 0 for x in clause) for clause in self.listed])


@dataclass(frozen=True, eq=False)
class Conflicts:
    """Pairs of nodes that may not both be chosen: a graph's edges, or those that it lacks."""

    edges: Quadratic
    complement: bool
    labels = ("conflict",)

    def hold(self, rows: Rows) -> Mask:
        sizes = rows.sum(axis=1, dtype=np.int64)
        wanted = sizes * (sizes - 1) // 2 if self.complement else 0
        return np.asarray(self.edges.evaluate(rows)[0] == wanted)

    @property
    def listed(self) -> list[tuple[int, int]] | None:
        """The pairs as clauses, or None if they are too many to be of use."""
        size, conflicts = self.edges.size, len(self.edges.weights)
        if self.complement:
            conflicts = math.comb(size, 2) - conflicts
        if conflicts > _MOST_CONFLICTS_PER_NODE * size:
            return None
        pairs = self.pairs()
        return list(zip((-1 - pairs.heads).tolist(), (-1 - pairs.tails).tolist(), strict=True))

    def pairs(self) -> Quadratic:
        """The function that counts a state's conflicts."""
        size = self.edges.size
        if not self.complement:
            return self.edges
        if (pairs := math.comb(size, 2)) > _MOST_PAIRS:
            raise InputError(
                f"the clique QUBO of {size:,} nodes has a term for each of up to {pairs:,} "
                "missing edges, too many to build. Use backend 'anneal', which needs no QUBO"
            )
        heads, tails = np.nonzero(np.triu(self.edges.couplings().astype(bool).toarray() == 0, 1))
        return quadratic.from_terms(size, heads, tails, np.full(len(heads), 1))


@dataclass(frozen=True, eq=False)
class Conditions:
    """All that a problem asks of a feasible state.

    Attributes:
        constraints: Sums with bounds.
        clauses: A formula, or a graph's conflicts.
        predicates: Tests that can only be called, such as the user's ``feasible`` function.
    """

    constraints: Sequence[Constraints] = ()
    clauses: Clauses | Conflicts | None = None
    predicates: Sequence[Predicate] = ()

    def hold(self, rows: Rows) -> Mask:
        """Which rows are feasible. A predicate sees only those that have met the rest."""
        met = np.ones(len(rows), dtype=bool) if self.clauses is None else self.clauses.hold(rows)
        for test in (*(each.hold for each in self.constraints), *self.predicates):
            met[met] = test(rows[met])
        return met

    @property
    def has_constraints(self) -> bool:
        return any(map(len, self.constraints))

    @property
    def has_weights(self) -> bool:
        """Whether some constraint does more than count."""
        return any(each.weighted for each in self.constraints)

    @property
    def has_predicate(self) -> bool:
        return bool(self.predicates)

    @property
    def are_stated(self) -> bool:
        """Whether there are any that a solver can be told."""
        return self.has_constraints or self.clauses is not None

    @property
    def labels(self) -> list[Hashable]:
        """One for each clause and then each constraint. A graph's conflicts have one in all."""
        clauses = () if self.clauses is None else self.clauses.labels
        return [*clauses, *(label for each in self.constraints for label in each.labels)]

    def on_bits(self) -> Iterator[OnBits]:
        """Each constraint, on the problem's columns."""
        return (each for group in self.constraints for each in group.on_bits())

    def listed_clauses(self) -> Sequence[Sequence[int]] | None:
        """The clauses as in DIMACS, or None if they are too many to list."""
        return () if self.clauses is None else self.clauses.listed

    def as_inequalities(self, cost: Quadratic) -> Inequalities | None:
        """The native form of a formula or of linear constraints, with this cost."""
        if isinstance(self.clauses, Clauses):
            matrix, low = self.clauses.as_sums
            return Inequalities(cost, matrix, low, np.full(len(low), np.inf))
        starts, columns, weights, limits = [0], [], [], []
        for constraint in self.on_bits():
            if constraint.heads != constraint.tails:
                return None
            columns += constraint.tails
            weights += [weight / constraint.denominator for weight in constraint.weights]
            starts.append(len(columns))
            limits.append(constraint.limits)
        if not limits:
            return None
        shape = len(limits), cost.size
        matrix = sparse.csr_array((weights, columns, starts), shape=shape, dtype=float)
        return Inequalities(cost, matrix, *np.transpose(limits).copy())


def tidied(clause: list[int]) -> list[int] | None:
    """A clause in order and without repeats, or None if it always holds."""
    literals = set(clause)
    return None if any(-x in literals for x in literals) else sorted(literals, key=abs)


def breaking(clause: Sequence[int]) -> list[Literal]:
    """The literals that are all true where a clause is broken."""
    return [(abs(literal) - 1, literal < 0) for literal in clause]
