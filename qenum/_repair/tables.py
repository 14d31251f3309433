"""A problem's cost and conditions as the arrays that the repair kernel walks."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.coarse import Inequality, inequalities_of
from qenum._presolve.objective import Objective
from qenum._problems.conditions import Conditions, Conflicts

Indices = NDArray[np.int64]

_BITS = 60


class CostTable(NamedTuple):
    """Term t has ``literals[starts[t]:starts[t + 1]]``. Those from ``first_parity`` are parities.

    Column c stands in the terms ``uses[use_starts[c]:use_starts[c + 1]]``.
    """

    starts: Indices
    literals: Indices
    weights: NDArray[np.float64]
    first_parity: int
    use_starts: Indices
    uses: Indices

    @classmethod
    def of(cls, objective: Objective, width: int) -> "CostTable":
        products = [*objective.products, *objective.parities]
        weights = np.array([*objective.products.values(), *objective.parities.values()], float)
        starts = np.cumsum([0, *map(len, products)])
        literals = np.array([literal for product in products for literal in product], np.int64)
        terms = np.repeat(np.arange(len(products)), np.diff(starts))
        use_starts, order = _by_column(literals >> 1, width)
        return cls(starts, literals, weights, len(objective.products), use_starts, terms[order])


class RowTable(NamedTuple):
    """Inequalities, each ``Σ weight · x[column] · x[partner] <= most``.

    Row r has the columns ``columns[starts[r]:starts[r + 1]]``. Column c has the entries from
    ``use_starts[c]`` on, in the order of their rows. In a linear term, the partner is c itself.

    Attributes:
        scales: What a unit of each row's excess counts for, so that rows can be compared.
    """

    most: Indices
    scales: NDArray[np.float64]
    starts: Indices
    columns: Indices
    use_starts: Indices
    rows: Indices
    partners: Indices
    weights: Indices

    @classmethod
    def of(cls, conditions: Conditions, width: int) -> "RowTable":
        listed = list(_inequalities(conditions))
        terms = [term for each in listed for term in zip(*each[:3], strict=True)]
        heads, tails, weights = np.array(terms, dtype=np.int64).reshape(-1, 3).T
        rows = np.repeat(np.arange(len(listed)), [len(each.weights) for each in listed])
        is_pair = heads != tails
        entries = np.concatenate(
            [[rows, heads, tails, weights], np.array([rows, tails, heads, weights])[:, is_pair]], 1
        ).astype(np.int64)
        rows, columns, partners, weights = entries[:, np.argsort(entries[0], kind="stable")]
        use_starts, order = _by_column(columns, width)
        return cls(
            np.array([each.most for each in listed], np.int64),
            np.array([1 / (max(map(abs, each.weights), default=0) or 1) for each in listed], float),
            np.searchsorted(rows, np.arange(len(listed) + 1)),
            np.ascontiguousarray(columns),
            use_starts,
            rows[order],
            partners[order],
            weights[order],
        )


def _inequalities(conditions: Conditions) -> Iterator[Inequality]:
    if isinstance(conditions.clauses, Conflicts):
        pairs = conditions.clauses.pairs()
        for ends in zip(pairs.heads.tolist(), pairs.tails.tolist(), strict=True):
            yield Inequality(ends, ends, (1, 1), 1)
    else:
        yield from map(Inequality.of_clause, conditions.listed_clauses() or ())
    for constraint in conditions.on_bits():
        yield from (inequality for inequality, _ in inequalities_of(constraint, _BITS))


def _by_column(columns: Indices, width: int) -> tuple[Indices, NDArray[Any]]:
    """Where each column's entries begin, once they are put in the order that is returned too."""
    order = np.argsort(columns, kind="stable")
    return np.searchsorted(columns[order], np.arange(width + 1)), order
