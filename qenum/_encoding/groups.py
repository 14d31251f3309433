"""The one-hot and choose-k constraints of a problem, which a sampler may keep by construction."""

import math
from collections import defaultdict
from collections.abc import Iterator

from qenum._encoding.encoded import Encoded
from qenum._presolve.rows import Linearised, Row, pairs_of
from qenum._problems.base import Problem
from qenum._problems.conditions import Conflicts

Group = tuple[list[int], int]


def fixed_counts(problem: Problem) -> list[Group]:
    """Disjoint groups of columns, each with the number of ones that it has in every feasible state.

    Where such constraints overlap, those that rule out most states for their size are taken.

    >>> from qenum import sat
    >>> fixed_counts(sat([[1, 2], [-1, -2], [2, 3]]))
    [([0, 1], 1)]
    """
    taken: set[int] = set()
    groups = []
    for columns, ones in sorted(_counts(_rows_of(problem)), key=_bits_per_column):
        if taken.isdisjoint(columns):
            taken.update(columns)
            groups.append((columns, ones))
    return sorted(groups)


def _rows_of(problem: Problem) -> list[Row]:
    """Its linear conditions, on the columns that an encoding has kept."""
    conditions, width = problem.stated.conditions, len(problem.stated.variables)
    if isinstance(conditions.clauses, Conflicts):
        return []
    literals = list(range(0, 2 * width, 2))
    if isinstance(problem, Encoded):
        literals = problem.encoding.substitution.literals.tolist()
    rows = (
        row.substituted(literals)
        for row in Linearised(conditions, width).rows
        if all(literal < 2 * width for literal in row.weights)
    )
    return [row for row in rows if row is not None and row.total == len(row.weights)]


def _counts(rows: list[Row]) -> Iterator[Group]:
    rivals: dict[int, set[int]] = defaultdict(set)
    for row in rows:
        for literal in row.weights if row.most == 1 else ():
            rivals[literal].update(row.weights)
    for row, opposite in pairs_of(rows):
        signs = {literal & 1 for literal in row.weights}
        if len(signs) != 1 or row.most < 1:
            continue
        columns, negations = sorted(x >> 1 for x in row.weights), {x ^ 1 for x in row.weights}
        if opposite is not None and row.most + opposite.most == row.total:
            yield columns, opposite.most if 1 in signs else row.most
        elif row.is_clause and all(negations <= rivals[x] for x in negations):
            # "Exactly one" as a formula writes it: a clause, and a conflict for each pair.
            yield columns, 1 if 1 in signs else len(columns) - 1


def _bits_per_column(group: Group) -> float:
    columns, ones = group
    return math.log2(math.comb(len(columns), ones)) / len(columns)
