"""Eliminate with table entries only for the settings that the inequalities and the ceiling leave.

Variables that never share a table share a bit of its keys, so no key is ever rearranged.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.coarse import Inequality
from qenum._exact.elimination.buckets import FORBIDDEN, Bucket, Choices, Eliminated, Scale
from qenum._exact.engine import CHECKPOINT, MILLISECOND, Step, Steps

WIDEST = 61

_MOST_ENTRIES, _MOST_KEPT = 2**23, 2**26
"""In one table, and in all the choices together. Each comes to about 600 MB."""

_ENTRY_NANOSECONDS, _TERM_NANOSECONDS, _CALL_NANOSECONDS = 60, 3, 2500
_LONGEST_CREDIT = 10 * MILLISECOND


class _TooLarge(Exception):
    pass


class _Table(NamedTuple):
    columns: frozenset[int]
    keys: NDArray[np.int64]
    costs: NDArray[np.int64]

    def where(self, kept: NDArray[np.bool_]) -> "_Table":
        return _Table(self.columns, self.keys[kept], self.costs[kept])


def eliminate(buckets: dict[int, Bucket], scale: Scale, reach: int) -> Steps[Eliminated | None]:
    """Among the states whose penalties sum to ``reach`` at most. None if it would not fit."""
    from qenum._exact.elimination import kernels

    builder = _Builder(buckets)
    messages: dict[int, _Table] = {}
    choices, least, entries = {}, 0, 0
    for variable, bucket in buckets.items():
        try:
            table = yield from builder.table(bucket, list(map(messages.pop, bucket.children)))
        except _TooLarge:
            return None
        table = table.where(table.costs <= reach - least)
        if not len(table.keys):
            return Eliminated(FORBIDDEN, {})
        place = builder.places[variable]
        keys, which = np.unique(table.keys & ~place, return_inverse=True)
        if (entries := entries + len(keys)) > _MOST_KEPT:
            return None
        pairs = np.full(2 * len(keys), FORBIDDEN)
        pairs[2 * which + (table.keys & place != 0)] = table.costs
        costs, grades = np.empty_like(keys), np.empty(len(keys), dtype=np.int8)
        kernels.choose(pairs, scale.allowance, scale.unit, costs, grades)
        least += int(costs.min())
        messages[variable] = _Table(frozenset(bucket.scope), keys, costs - costs.min())
        places = np.array([builder.places[column] for column in bucket.scope], dtype=np.int64)
        choices[variable] = Choices(grades, places, keys)
        yield Step(builder.take_work() + _ENTRY_NANOSECONDS * len(which))
    return Eliminated(least, choices)


class _Builder:
    def __init__(self, buckets: dict[int, Bucket]) -> None:
        self.places: dict[int, int] = {}
        self._inequalities: dict[int, list[Inequality]] = defaultdict(list)
        self._work = 0
        for variable, bucket in reversed(buckets.items()):
            taken = sum(self.places[column] for column in bucket.scope)
            self.places[variable] = ~taken & taken + 1
            for inequality in bucket.inequalities:
                for column in inequality.columns:
                    self._inequalities[column].append(inequality)

    def take_work(self) -> int:
        work, self._work = self._work, 0
        return work

    def table(self, bucket: Bucket, messages: Sequence[_Table]) -> Steps[_Table]:
        """The costs of the settings of a bucket's columns."""
        zero = np.zeros(1, dtype=np.int64)
        table, *others = sorted(messages, key=lambda each: -len(each.columns)) or [
            _Table(frozenset(), zero, zero)
        ]
        for other in others:
            yield self._pause()
            fresh = sorted(other.columns - table.columns)
            table = self._joined(table, other)
            touched = (each for column in fresh for each in self._inequalities[column])
            table = yield from self._within(table, touched)
        for column in bucket.columns:
            if column not in table.columns:
                yield self._pause()
                if 2 * len(table.keys) > _MOST_ENTRIES:
                    raise _TooLarge
                keys = np.concatenate([table.keys, table.keys | self.places[column]])
                table = _Table(table.columns | {column}, keys, np.tile(table.costs, 2))
                self._charge(table, 2)
                table = yield from self._within(table, self._inequalities[column])
        table = yield from self._within(table, bucket.inequalities)
        for penalty in bucket.penalties:
            yield self._pause()
            bits = {column: table.keys & self.places[column] != 0 for column in penalty.columns}
            table = table._replace(costs=table.costs + penalty.weight * penalty.at(bits))
            self._charge(table, 2 * max(len(bits), 2))
        return table

    def _joined(self, first: _Table, second: _Table) -> _Table:
        shared = sum(self.places[column] for column in first.columns & second.columns)
        order = np.argsort(second.keys & shared, kind="stable")
        keys, wanted = second.keys[order] & shared, first.keys & shared
        starts = np.searchsorted(keys, wanted)
        matches = np.searchsorted(keys, wanted, side="right") - starts
        if (size := int(matches.sum())) > _MOST_ENTRIES:
            raise _TooLarge
        self._work += _ENTRY_NANOSECONDS * (size + len(keys) + len(wanted))
        left = np.repeat(np.arange(len(wanted)), matches)
        right = order[np.arange(size) + (starts + matches - np.cumsum(matches))[left]]
        return _Table(
            first.columns | second.columns,
            first.keys[left] | second.keys[right],
            first.costs[left] + second.costs[right],
        )

    def _within(self, table: _Table, inequalities: Iterable[Inequality]) -> Steps[_Table]:
        """The table without the settings that break an inequality whatever the rest are."""
        for inequality in inequalities:
            known, room = [], inequality.most
            for head, tail, weight in zip(*inequality[:3], strict=True):
                if head in table.columns and tail in table.columns:
                    known.append((self.places[head] | self.places[tail], weight))
                else:
                    room -= min(weight, 0)
            if sum(max(weight, 0) for _, weight in known) > room:
                totals = np.zeros_like(table.keys)
                for mask, weight in known:
                    totals += weight * (table.keys & mask == mask)
                self._charge(table, len(known) + 2)
                table = table.where(totals <= room)
                yield self._pause()
            self._work += _CALL_NANOSECONDS
        return table

    def _pause(self) -> Step:
        return Step(self.take_work()) if self._work > _LONGEST_CREDIT else CHECKPOINT

    def _charge(self, table: _Table, passes: int) -> None:
        self._work += passes * (_CALL_NANOSECONDS + _TERM_NANOSECONDS * len(table.keys))
