"""A cost's terms as penalties: amounts that are never negative, above a constant."""

from collections import defaultdict
from collections.abc import Iterator

from qenum._arithmetic.gates import Gate, Penalty
from qenum._arithmetic.terms import ONE

Term = tuple[int, int, int]
"""A head, a tail and a weight. The head of a linear term is ``ONE``."""

_PRODUCT, _SPIN_PRODUCT = (0, 0, 0, 1), (1, -1, -1, 1)
_BIT, _SPIN = (0, 1), (-1, 1)
_NEITHER, _UNEQUAL = (1, 0, 0, 0), (0, 1, 1, 0)
_FIRST_ALONE, _SECOND_ALONE = (0, 1, 0, 0), (0, 0, 1, 0)

Table = tuple[tuple[int, ...], tuple[int, ...], int]
"""Some columns, a function of them, and its weight."""


def penalties_of(terms: list[Term], *, spin: bool, regroup: bool) -> tuple[list[Penalty], int]:
    """The penalties, and the constant. With ``regroup`` that is raised where it easily can be."""
    if regroup and not spin:
        tables = list(_regrouped(terms))
    else:
        single, pair = (_SPIN, _SPIN_PRODUCT) if spin else (_BIT, _PRODUCT)
        tables = [((t,), single, w) if h == ONE else ((h, t), pair, w) for h, t, w in terms]
    penalties, constant = [], 0
    for columns, table, weight in tables:
        values = [weight * value for value in table]
        constant += (least := min(values))
        applies: Gate = tuple(value > least for value in values)
        if any(applies):
            penalties.append(Penalty(columns, applies, max(values) - least))
    return penalties, constant


def _regrouped(terms: list[Term]) -> Iterator[Table]:
    """Terms on bits, with each product joined to as much of its linear terms as it cancels.

    A soft clause, or a coupling of spins, is multiplied out when a model is read. A solver needs
    it whole again, to see which penalties can be avoided.
    """
    linear: dict[int, int] = defaultdict(int)
    halves: dict[int, int] = defaultdict(int)
    for head, tail, weight in terms:
        if head == ONE:
            linear[tail] += weight
        else:
            halves[head] += weight
            halves[tail] += weight
    pairs = [term for term in terms if term[0] != ONE]
    has_no_field = all(2 * linear[column] == -total for column, total in halves.items())
    is_of_spins = has_no_field and not any(weight % 2 for _, _, weight in pairs)
    for head, tail, weight in pairs:
        if is_of_spins:
            yield (head, tail), _UNEQUAL, -weight // 2
            linear[head] = linear[tail] = 0
            continue
        moved = 0
        if weight > 0 and (moved := max(min(weight, -linear[head], -linear[tail]), 0)):
            yield (head, tail), tuple(value - 1 for value in _NEITHER), moved
            linear[head], linear[tail] = linear[head] + moved, linear[tail] + moved
        elif weight < 0 and linear[end := max(head, tail, key=linear.__getitem__)] >= -weight:
            yield (head, tail), _FIRST_ALONE if end == head else _SECOND_ALONE, -weight
            moved, linear[end] = weight, linear[end] + weight
        yield (head, tail), _PRODUCT, weight - moved
    yield from (((column,), _BIT, weight) for column, weight in linear.items())
