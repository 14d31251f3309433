"""Find the columns that the rows fix or tie, by trying each and following what it forces."""

from collections import defaultdict
from collections.abc import Iterable

from qenum._presolve.rows import TRUE, Row


class Infeasible(Exception):
    """No state meets the rows."""


class Prober:
    """Propagation over rows, with a trail of the literals that are true.

    Attributes:
        work: The rows and literals that it has looked at.
    """

    def __init__(self, rows: Iterable[Row]) -> None:
        self._heaviest_first: list[list[tuple[int, int]]] = []
        self._room: list[int] = []
        self._uses: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for number, row in enumerate(rows):
            self._heaviest_first.append(sorted(row.weights.items(), key=lambda term: -term[1]))
            self._room.append(row.most)
            for literal, weight in row.weights.items():
                self._uses[literal].append((number, weight))
        self._trail: list[int] = []
        self._true: set[int] = set()
        self.work = 0

    def equalities(self, most_work: int) -> dict[int, int]:
        """For some columns, the literal that their bit equals in every feasible state."""
        if min(self._room, default=0) < 0:
            raise Infeasible
        self._fix([x for number in range(len(self._room)) for x in self._forced_by(number)])
        equal: dict[int, int] = {}
        for column in sorted({literal >> 1 for literal in self._uses}):
            if self.work > most_work:
                break
            if column in equal or not self._is_open(literal := 2 * column):
                continue
            if_one, if_zero = self._following(literal), self._following(literal ^ 1)
            if if_one is None or if_zero is None:
                self._fix([literal ^ (if_one is None)])
                continue
            tied = (x for x in if_one if x ^ 1 in if_zero and x >> 1 > column)
            equal |= {x >> 1: literal ^ x & 1 for x in tied}
            self._fix(sorted(if_one & if_zero))
        return equal | {literal >> 1: TRUE ^ literal & 1 for literal in self._trail}

    def _is_open(self, literal: int) -> bool:
        return literal not in self._true and literal ^ 1 not in self._true

    def _fix(self, literals: Iterable[int]) -> None:
        if not self._assume(literals):
            raise Infeasible

    def _following(self, literal: int) -> set[int] | None:
        """What would be true with this literal, or None if that breaks a row."""
        mark = len(self._trail)
        holds, following = self._assume([literal]), set(self._trail[mark:])
        while len(self._trail) > mark:
            self._true.remove(last := self._trail.pop())
            for number, weight in self._uses[last]:
                self._room[number] += weight
        return following if holds else None

    def _assume(self, literals: Iterable[int]) -> bool:
        """Make these true, and all that they force. False if a row breaks."""
        waiting = list(literals)
        while waiting:
            if (literal := waiting.pop()) ^ 1 in self._true:
                return False
            if literal in self._true:
                continue
            self._true.add(literal)
            self._trail.append(literal)
            uses = self._uses[literal]
            self.work += 1 + len(uses)
            for number, weight in uses:
                self._room[number] -= weight
            if any(self._room[number] < 0 for number, _ in uses):
                return False
            for number, _ in uses:
                waiting += self._forced_by(number)
        return True

    def _forced_by(self, number: int) -> list[int]:
        forced = []
        for literal, weight in self._heaviest_first[number]:
            if weight <= self._room[number]:
                break
            self.work += 1
            if self._is_open(literal):
                forced.append(literal ^ 1)
        return forced
