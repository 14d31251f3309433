"""Drop the rows that another row implies."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from qenum._presolve.rows import Row, pairs_of, uses_in


def without_implied(rows: Iterable[Row]) -> list[Row]:
    """Rows for the same states. One that is dropped hands its owners to the one that implies it.

    The two sides of an equation or a range stay as they are, since together they encode best.
    """
    kept: dict[int, Row] = {}
    lone = []
    for row, opposite in pairs_of(rows):
        if opposite is None:
            lone.append(len(kept))
            kept[len(kept)] = row.tightened()
        else:
            kept |= {len(kept): row, len(kept) + 1: opposite}
    uses = uses_in(kept.values())
    heirs: dict[int, set[int]] = defaultdict(set)
    for number in lone:
        row = kept[number]
        shared = Counter(n for literal in row.weights for n in uses.get(literal, ()))
        for other, literals in shared.items():
            if literals > 1 and other != number and other in kept and _implies(kept[other], row):
                heirs[other] |= kept.pop(number).owners | heirs.pop(number, set())
                break
    return [
        row._replace(owners=row.owners | heirs[number]) if number in heirs else row
        for number, row in kept.items()
    ]


def _implies(given: Row, row: Row) -> bool:
    """Whether the row holds even if literals may be partly true, as far as ``given`` allows."""
    shared = [(w, given.weights[x]) for x, w in row.weights.items() if x in given.weights]
    reach, room = row.total - sum(gain for gain, _ in shared), given.most
    for gain, size in sorted(shared, key=lambda term: term[1] / term[0]):
        reach += gain * min(size, room) // size
        if (room := room - size) <= 0:
            break
    return reach <= row.most
