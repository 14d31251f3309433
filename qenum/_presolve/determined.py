"""The hidden variables of a formula that its variables of interest determine.

To count such a variable as one of interest changes no count, and leaves a counter free to take the
variables in any order. The gates of a circuit are the usual case.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_MOST_CLAUSES, _MOST_BRANCHES = 64, 6

Clause = frozenset[int]


def with_determined(
    shown: NDArray[np.bool_], clauses: Sequence[Sequence[int]]
) -> NDArray[np.bool_]:
    """These columns, and each that its own clauses with known columns leave no choice.

    Both of its values could stand only where all those clauses hold without it.
    """
    known = shown.copy()
    unknown = [{literal for literal in clause if not shown[abs(literal) - 1]} for clause in clauses]
    uses: dict[int, list[int]] = defaultdict(list)
    for number, literals in enumerate(unknown):
        for literal in literals:
            uses[abs(literal)].append(number)
    rests: dict[int, list[Clause]] = defaultdict(list)
    ready = [number for number, literals in enumerate(unknown) if len(literals) == 1]
    for number in ready:
        if not unknown[number]:
            continue
        variable = abs(literal := min(unknown[number]))
        rests[variable].append(frozenset(clauses[number]) - {literal})
        if _is_refuted(rests[variable][-_MOST_CLAUSES:], _MOST_BRANCHES):
            known[variable - 1] = True
            for other in uses[variable]:
                unknown[other] -= {variable, -variable}
                ready += [other] * (len(unknown[other]) == 1)
    return known


def _is_refuted(clauses: list[Clause], branches: int) -> bool:
    """Whether a search with so few branches on each path shows that they cannot all hold."""
    while clauses and len(shortest := min(clauses, key=len)) == 1:
        clauses = _given(clauses, min(shortest))
    if not clauses or not shortest or not branches:
        return bool(clauses) and not shortest
    literal = min(shortest)
    return all(_is_refuted(_given(clauses, each), branches - 1) for each in (literal, -literal))


def _given(clauses: list[Clause], literal: int) -> list[Clause]:
    return [clause - {-literal} for clause in clauses if literal not in clause]
