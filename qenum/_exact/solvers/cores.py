"""Find the least cost through unsatisfiable cores, and leave rows that only the optima meet.

A core is a set of penalties of which one must be paid. Its least weight goes to the lower bound,
and a new penalty stands for paying two of them, then another for three. So the cost of every state
stays the same, until some state pays nothing above the bound. This is the OLL algorithm (Morgado,
Dodaro and Marques-Silva, CP 2014), with the refinements of RC2 (Ignatiev and others, JSAT 2019).
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qenum._exact.engine import Incumbents, Step, Steps
from qenum._exact.linear import NOBODY, LinearModel
from qenum._exact.solvers.clingo import DOUBTFUL, PROMISING, USUAL, Oracle
from qenum._presolve.rows import Row

_PAIR_NANOSECONDS = 200
_SHORT, _LONGEST_SHRUNK = 6, 200
_COUPLINGS_IF_LOCAL = 2
"""With no more than this for each spin, as on a square lattice, the cores stay short to the end."""


class _Sum(NamedTuple):
    """Some literals, of which each true one after the first ``paid`` costs ``weight``."""

    literals: list[int]
    paid: int
    weight: int


def hardened(model: LinearModel, incumbents: Incumbents) -> Steps[LinearModel | None]:
    """A model without costs, whose states are those of least cost in this one. It offers one.

    None if no state is within reach of the ceiling.
    """
    return _Cores(model, incumbents).solved()


class _Cores:
    def __init__(self, model: LinearModel, incumbents: Incumbents) -> None:
        self._model, self._incumbents = model, incumbents
        self._costs, self._rows, self._size = dict(model.costs), list(model.rows), model.size
        is_local = len(model.parities) <= _COUPLINGS_IF_LOCAL * model.form.width
        prices = USUAL if not model.parities else PROMISING if is_local else DOUBTFUL
        self._oracle, self._bound = Oracle(model, prices), 0
        self._waiting: list[_Sum] = []
        """Cores are cheaper to find while those before them are left out."""
        self._rests: dict[int, _Sum] = {}
        """For the last penalty of each sum, what follows it."""

    def solved(self) -> Steps[LinearModel | None]:
        oracle, columns = self._oracle, range(self._model.form.width)
        yield from self._take_exclusive_rewards()
        # Heaviest penalties first. Otherwise each core splits the weights, with no end to them.
        level = max(self._costs.values(), default=0)
        while True:
            unpaid = [literal ^ 1 for literal, weight in self._costs.items() if weight >= level]
            if not (yield from oracle.allows(unpaid, columns)):
                if not (core := (yield from self._shrunk(oracle.core))):
                    return None
                self._take([literal ^ 1 for literal in core], 1)
                if self._bound > self._model.form.cost.reach(self._incumbents.ceiling):
                    return None
                continue
            yield Step(self._incumbents.offer(np.array([oracle.truths], dtype=np.uint8)))
            if self._waiting:
                self._add_waiting()
            elif len(unpaid) == len(self._costs):
                is_in_reach = self._bound <= self._model.form.cost.reach(self._incumbents.ceiling)
                return self._result() if is_in_reach else None
            else:
                level = max(weight for weight in self._costs.values() if weight < level) // 2

    def _result(self) -> LinearModel:
        model = self._model._replace(size=self._size, rows=self._rows, costs={})
        return model.requiring(literal ^ 1 for literal in self._costs)

    def _shrunk(self, core: list[int]) -> Steps[list[int]]:
        """Without literals that it is soon seen not to need. Small cores keep the rows local.

        Where an assumption is false before its turn, clingo blames all that came before it too. So
        the last is moved to the front, again and again.
        """
        needed: list[int] = []
        while doubtful := [literal for literal in core if literal not in needed]:
            if len(core) <= _SHORT or len(needed) == _LONGEST_SHRUNK:
                break
            needed.append(doubtful.pop())
            if (yield from self._oracle.allows(needed + doubtful, briefly=True)) is not False:
                break
            core = self._oracle.core
        return core

    def _take(self, penalties: list[int], paid: int) -> None:
        """Moves to the lower bound what it costs that so many of these must be paid."""
        weight = min(self._costs[literal] for literal in penalties)
        self._bound += paid * weight
        for literal in penalties:
            self._costs[literal] -= weight
            if not self._costs[literal]:
                del self._costs[literal]
            if literal in self._rests:
                self._waiting.append(self._rests.pop(literal))
        self._waiting.append(_Sum(penalties, paid, weight))

    def _add_waiting(self) -> None:
        """Gives each waiting sum a penalty for its next literal."""
        known = len(self._rows)
        for literals, paid, weight in self._waiting:
            if paid == len(literals):
                continue
            more, unpaid = 2 * self._size, len(literals) - paid
            self._size += 1
            self._costs[more], self._rests[more] = weight, _Sum(literals, paid + 1, weight)
            trues, falses = dict.fromkeys(literals, 1), {literal ^ 1: 1 for literal in literals}
            self._keep(Row.of([*trues.items(), (more ^ 1, unpaid)], len(literals), NOBODY))
            self._keep(Row.of([*falses.items(), (more, paid + 1)], len(literals), NOBODY))
        self._oracle.add(self._rows[known:], self._size)
        self._waiting.clear()

    def _keep(self, row: Row | None) -> None:
        self._rows += [row.tightened()] if row else []

    def _take_exclusive_rewards(self) -> Steps[None]:
        """Of penalties that can be avoided only one at a time, all but one must be paid.

        Cores would find that out pair by pair, which for queens on a board takes for ever.
        """
        groups = sorted(self._exclusive_groups(), key=len, reverse=True)
        yield Step(_PAIR_NANOSECONDS * sum(len(group) ** 2 for group in groups))
        rivals: dict[int, set[int]] = defaultdict(set)
        for group in groups:
            for literal in group:
                rivals[literal].update(other for other in group if other != literal)
        # Stated groups come first, and then the literals that have least choice.
        stated = [group for group in groups if len(group) > 2]
        alone = [[literal] for literal in sorted(rivals, key=lambda each: len(rivals[each]))]
        for seed in stated + alone:
            while all(literal in self._costs for literal in seed):
                clique = list(seed)
                candidates = set.intersection(*(rivals[each] for each in seed)) & self._costs.keys()
                while candidates:
                    clique.append(
                        max(sorted(candidates), key=lambda c: len(rivals[c] & candidates))
                    )
                    candidates &= rivals[clique[-1]]
                if len(clique) == 1:
                    break
                self._take(clique, len(clique) - 1)
                yield Step(_PAIR_NANOSECONDS * len(clique) * len(rivals[seed[0]]))
        self._add_waiting()

    def _exclusive_groups(self) -> Iterator[list[int]]:
        for row in self._rows:
            group = [lit ^ 1 for lit, weight in row.weights.items() if 2 * weight > row.most]
            if len(group := [literal for literal in group if literal in self._costs]) > 1:
                yield group
