"""What the pairs of literals that exclude each other say about a row's sum."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping

from qenum._presolve.rows import Row, uses_in


class ConflictGraph:
    """The pairs that some rows forbid."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self._rows = list(rows)
        self._uses = uses_in(self._rows)

    def most(self, weights: Mapping[int, int]) -> int:
        """A bound on the weight of the true literals: of each clique, only one can be true."""
        rivals, total = self._among(weights), 0
        left = dict.fromkeys(sorted(weights, key=lambda literal: -weights[literal]), True)
        for literal in left:
            if not left[literal]:
                continue
            total, left[literal], candidates = total + weights[literal], False, rivals[literal]
            for other in sorted(candidates):
                if left[other] and other in candidates:
                    left[other], candidates = False, candidates & rivals[other]
        return total

    def least(self, weights: Mapping[int, int]) -> int:
        return sum(weights.values()) - self.most({x ^ 1: w for x, w in weights.items()})

    def _among(self, literals: Iterable[int]) -> dict[int, set[int]]:
        members, rivals = defaultdict(list), defaultdict(set)
        for literal in literals:
            for number in self._uses.get(literal, ()):
                members[number].append(literal)
        for number, together in members.items():
            weights, most = self._rows[number][:2]
            for first, second in itertools.permutations(together, 2):
                if weights[first] + weights[second] > most:
                    rivals[first].add(second)
        return rivals
