"""What a constraint and its variables' bounds say about each other."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from qenum._arithmetic.constraints import Condition, read_condition
from qenum._arithmetic.terms import ONE

Interval = tuple[Any, Any]
"""The least and the most: exact numbers, or None where there is no limit."""


def overshoots(condition: Condition, ranges: Sequence[Interval]) -> tuple[int, int]:
    """Whole numbers by which no state falls below the lower bound, or rises above the upper.

    Every variable must have both its limits.
    """
    weights, errors, (_, denominator, low, high, *_) = read_condition(condition)
    terms = list(_term_ranges(condition, weights, errors, ranges))
    least, most = (Fraction(sum(term[end] for term in terms), denominator) for end in (0, 1))
    return (
        0 if low is None else max(math.ceil(low - least), 0),
        0 if high is None else max(math.ceil(most - high), 0),
    )


def completed(ranges: Sequence[Interval], conditions: Sequence[Condition]) -> list[Interval]:
    """The ranges of integer variables, with the missing limits that the conditions imply."""
    open_ended = {v for v, limits in enumerate(ranges) if None in limits}
    uses = defaultdict(list)
    for number, condition in enumerate(conditions):
        for variable in open_ended.intersection(condition.tails):
            uses[variable].append(number)

    found = list(ranges)
    waiting = {number for numbers in uses.values() for number in numbers}
    while waiting:
        current, waiting = sorted(waiting), set()
        for number in current:
            for variable, end, limit in list(_implied(conditions[number], found)):
                if ranges[variable][end] is not None:
                    continue
                limits = list(found[variable])
                if limits[end] is None:
                    # Only a first limit is passed on. Tightening could go round for ever.
                    waiting.update(uses[variable])
                else:
                    limit = (max, min)[end](limit, limits[end])
                # Limits that cross mean no solution, which the condition itself will show.
                other = limits[1 - end]
                limits[end] = limit if other is None else (min, max)[end](limit, other)
                found[variable] = limits[0], limits[1]
    return found


def _implied(condition: Condition, ranges: Sequence[Interval]) -> Iterator[tuple[int, int, int]]:
    """For its linear terms: a variable, an end (0 is the lower), and a limit at that end."""
    weights, errors, bounds = read_condition(condition)
    for sign, bound in ((1, bounds.high), (-1, bounds.low)):
        if bound is None:
            continue
        signed = [sign * weight for weight in weights]
        leasts = [least for least, _ in _term_ranges(condition, signed, errors, ranges)]
        unlimited = leasts.count(None)
        room = sign * bound * bounds.denominator - sum(filter(None, leasts))
        terms = zip(condition.heads, condition.tails, signed, errors, leasts, strict=True)
        for head, variable, weight, error, least in terms:
            if head == ONE and abs(weight) > error and unlimited == (least is None):
                ends = [Fraction(room + (least or 0), weight + off) for off in (-error, error)]
                if weight > 0:
                    yield variable, 1, math.floor(max(ends))
                else:
                    yield variable, 0, math.ceil(min(ends))


def _term_ranges(
    condition: Condition, weights: list[int], errors: list[int], ranges: Sequence[Interval]
) -> Iterator[Interval]:
    terms = zip(condition.heads, condition.tails, weights, errors, strict=True)
    for head, tail, weight, error in terms:
        values = ranges[tail] if head == ONE else _times(ranges[head], ranges[tail])
        yield _times((weight - error, weight + error), values)


def _times(first: Interval, second: Interval) -> Interval:
    corners: list[Any] = []
    for a, a_side in zip(first, (-1, 1), strict=True):
        for b, b_side in zip(second, (-1, 1), strict=True):
            corner = (a_side if a is None else a) * (b_side if b is None else b)
            if corner and None in (a, b):
                corner = math.inf if corner > 0 else -math.inf
            corners.append(corner)
    least, most = min(corners), max(corners)
    return None if least == -math.inf else least, None if most == math.inf else most
