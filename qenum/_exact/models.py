"""List the models of a formula by extending whole arrays of partial assignments."""

from collections.abc import Sequence

import numpy as np

from qenum._exact.offer import Offer
from qenum._problems.states import bits_of

MOST_VARIABLES = 64
"""An assignment is one machine word."""

_CLAUSE_CHECKS = 3e8
_CHECKS_TO_OFFER_A_MODEL = 200
_CHECKS_TO_START_A_PASS = 1000
_PIECE = 2**14
_WEIGHT_PER_UNSET_LITERAL = 0.25


def every_model(clauses: Sequence[Sequence[int]], width: int, offer: Offer, budget: float) -> bool:
    if not all(clauses):
        return True
    order = _closing_order(clauses, width)
    depth_of = {variable: depth for depth, variable in enumerate(order)}
    # A clause is checked once its last variable is set: (its bits, the values that falsify it).
    closed: list[list[tuple[np.uint64, np.uint64]]] = [[] for _ in order]
    for clause in clauses:
        mask = sum(1 << abs(literal) - 1 for literal in clause)
        falsified = sum(1 << -literal - 1 for literal in clause if literal < 0)
        last = max(depth_of[abs(literal)] for literal in clause)
        closed[last].append((np.uint64(mask), np.uint64(falsified)))

    work_left = _CLAUSE_CHECKS * budget
    stack = [(0, np.zeros(1, dtype=np.uint64))]
    while stack:
        if work_left < 0:
            return False
        depth, partial = stack.pop()
        if depth == width:
            work_left -= (_CHECKS_TO_OFFER_A_MODEL + len(clauses)) * len(partial)
            if offer(bits_of(partial, width)) is None:
                return False
            continue
        partial = np.concatenate([partial, partial | np.uint64(1 << order[depth] - 1)])
        work_left -= (1 + len(closed[depth])) * (len(partial) + _CHECKS_TO_START_A_PASS)
        for bits, falsifying in closed[depth]:
            partial = partial[partial & bits != falsifying]
        stack += [(depth + 1, partial[i : i + _PIECE]) for i in range(0, len(partial), _PIECE)]
    return True


def _closing_order(clauses: Sequence[Sequence[int]], width: int) -> list[int]:
    """Variables in an order that completes clauses early, and so prunes early."""
    member = np.zeros((len(clauses), width))
    for row, clause in zip(member, clauses, strict=True):
        row[np.abs(clause) - 1] = 1
    unset, order = member.sum(axis=1), []
    free = np.ones(width, dtype=bool)
    for _ in range(width):
        chosen = int(np.argmax(np.where(free, _WEIGHT_PER_UNSET_LITERAL**unset @ member, -1)))
        free[chosen] = False
        unset -= member[:, chosen]
        order.append(chosen + 1)
    return order
