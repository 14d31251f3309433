"""Rows as penalties that are 0 at one setting of their helpers, and at least 1 where they break."""

from collections.abc import Iterable
from typing import NamedTuple

from qenum._encoding.conflicts import ConflictGraph
from qenum._encoding.gadgets import Gadgets, unit_weights
from qenum._encoding.products import clause_helpers
from qenum._encoding.sharing import shared
from qenum._presolve.rows import TRUE, Owners, Row, pairs_of


class Kind(NamedTuple):
    """What penalties have in common if one weight is likely to suit them all."""

    shape: str
    is_weighted: bool


class Penalties:
    """Adds the penalties of some rows to a QUBO. A penalty's group is the set of its owners.

    Attributes:
        kinds: The rows of each kind.
    """

    def __init__(self, gadgets: Gadgets, rows: Iterable[Row]) -> None:
        self._gadgets, self._clauses = gadgets, list[Row]()
        self.kinds: dict[Kind, list[Row]] = {}
        pairs = list(pairs_of(row for row in rows if row.weights))
        each = (row for pair in pairs for row in pair if row is not None)
        self._conflicts = ConflictGraph(row for row in each if row.is_pairwise)
        for row, opposite in pairs:
            if opposite is None:
                self._limit(row)
            else:
                self._between(row, opposite)
        self._share_among_clauses()

    def _between(self, row: Row, opposite: Row) -> None:
        """One penalty for both sides of a range, unless two would take fewer helpers."""
        spare = row.most + opposite.most - row.total
        unit = 1 + spare % 2  # An even number of values can be taken two at a time.
        apart = self._helpers_for(row) + self._helpers_for(opposite)
        gadgets, owners = self._gadgets, row.owners | opposite.owners
        if spare > 1 and _helpers_up_to(spare // unit) >= apart:
            self._limit(row)
            self._limit(opposite)
            return
        slack = gadgets.counter(max(spare, 0), unit)
        room = _room(row, slack)
        if unit == 2:
            gadgets.add_zero_or_one(owners, 1, room)
        else:
            gadgets.add(owners, 1, room, room)
        self._note("range" if spare else "equation", row._replace(owners=owners))
        if slack and (bound := Row.of(slack, spare, owners)):
            self._limit(bound.tightened())

    def _limit(self, row: Row) -> None:
        if row.is_pairwise:
            self._forbid_pairs(row)
        elif self._conflicts.most(row.weights) <= row.most:
            return
        elif row.is_clause and self._helpers_for(row) == clause_helpers(len(row.weights)):
            self._clauses.append(row)
        else:
            self._with_slack(row, self._spare(row))

    def _forbid_pairs(self, row: Row) -> None:
        lighter = sorted(row.weights, key=row.weights.__getitem__)
        while lighter:
            room = row.most - row.weights[literal := lighter.pop()]
            rivals = [TRUE] if room < 0 else [x for x in lighter if row.weights[x] > room]
            if not rivals:
                break
            self._gadgets.add(row.owners, 1, [(literal, 1)], unit_weights(rivals))
        self._note("pairs", row)

    def _with_slack(self, row: Row, spare: int) -> None:
        """A slack that can overshoot does no harm, since this side has no other limit."""
        self._gadgets.add_zero_or_one(row.owners, 1, _room(row, self._gadgets.counter(spare, 2)))
        self._note("slack", row)

    def _share_among_clauses(self) -> None:
        gadgets, clauses = self._gadgets, self._clauses
        products = [tuple(sorted(row.weights)) for row in clauses]
        plan = shared(products, gadgets.size, lambda _, length: clause_helpers(length))
        for pair, places in plan.pairs:
            owners: Owners = frozenset().union(*(clauses[place].owners for place in places))
            gadgets.add_conjunction(owners, 1, gadgets.helper(), pair)
        for row, product in zip(clauses, plan.products, strict=True):
            most = len(product) - 1
            self._with_slack(Row(dict.fromkeys(product, 1), most, row.owners), most)

    def _helpers_for(self, row: Row) -> int:
        return 0 if row.is_pairwise else (self._spare(row) // 2).bit_length()

    def _spare(self, row: Row) -> int:
        """The most room that a wanted state can leave."""
        return max(row.most - max(row.least, self._conflicts.least(row.weights)), 0)

    def _note(self, shape: str, row: Row) -> None:
        self.kinds.setdefault(Kind(shape, row.total > len(row.weights)), []).append(row)


def _room(row: Row, slack: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """What is left of a row's limit, after its literals and the slack."""
    return [(TRUE, row.most), *((x, -weight) for x, weight in (*row.weights.items(), *slack))]


def _helpers_up_to(most: int) -> int:
    """The helpers that write the numbers up to this, with those that keep them from passing it."""
    bits = most.bit_length()
    bound = Row.of(((2 * bit, 2**bit) for bit in range(bits)), most, frozenset())
    if bound is None or (bound := bound.tightened()).is_pairwise:
        return bits
    return bits + (bound.most // 2).bit_length()
