"""Shorten long products by helpers that several of them share."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from qenum._presolve.objective import Product

_LONGEST_TRIED = (2, 3, 6)


class Shared(NamedTuple):
    """Products in which some pairs of literals have given way to a helper.

    Attributes:
        pairs: For each helper in order: the pair that it stands for, and the products that use it.
        helpers: Those, and as many as the products that are still long will take.
    """

    products: list[Product]
    pairs: list[tuple[Product, list[int]]]
    helpers: int


def shared(
    products: Sequence[Product], size: int, helpers_for: Callable[[int, int], int]
) -> Shared:
    """The way with the fewest helpers. They are the columns from ``size`` on.

    ``helpers_for(i, length)`` is the number that product i takes by itself at that length. A long
    product gains little from losing one literal, so sharing is tried up to several lengths.
    """
    ways = []
    for longest in _LONGEST_TRIED:
        rest, pairs = _greedily(products, size, longest)
        alone = sum(helpers_for(place, len(product)) for place, product in enumerate(rest))
        ways.append(Shared(rest, pairs, len(pairs) + alone))
        if all(len(product) <= longest for product in products):
            break
    return min(ways, key=lambda way: way.helpers)


def _greedily(
    given: Sequence[Product], size: int, longest: int
) -> tuple[list[Product], list[tuple[Product, list[int]]]]:
    """Replace the commonest pair, for as long as two products have one in common."""
    products, pairs = list(given), list[tuple[Product, list[int]]]()
    holders: dict[Product, set[int]] = defaultdict(set)

    def pairs_in(place: int) -> Iterator[Product]:
        is_long = 2 < len(products[place]) <= longest
        return itertools.combinations(products[place] if is_long else (), 2)

    for place in range(len(products)):
        for pair in pairs_in(place):
            holders[pair].add(place)
    commonest = sorted((-len(places), pair) for pair, places in holders.items() if len(places) > 1)
    while commonest:
        count, pair = heapq.heappop(commonest)
        changed, places = {pair}, sorted(holders[pair])
        if len(places) == -count:
            helper = 2 * (size + len(pairs))
            pairs.append((pair, places))
            for place in places:
                for each in pairs_in(place):
                    holders[each].remove(place)
                products[place] = (*(x for x in products[place] if x not in pair), helper)
                for each in pairs_in(place):
                    holders[each].add(place)
                changed.update(each for each in pairs_in(place) if helper in each)
        for each in changed:
            if len(holders[each]) > 1:
                heapq.heappush(commonest, (-len(holders[each]), each))
    return products, pairs
