"""A cost as a sum of products of literals, and the flips that are sure to lower it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qenum._arithmetic.costs import Cost
from qenum._arithmetic.higher import HigherCost
from qenum._presolve.rows import FALSE, TRUE, numbered

Product = tuple[int, ...]
Terms = dict[Product, float]


class Objective(NamedTuple):
    """A cost, less a constant, on the scale of ``Problem.score``.

    Attributes:
        products: Each weight is paid where all its literals are true.
        parities: Each is paid where an odd number are. These are the long products of spins.
    """

    products: Terms
    parities: Terms

    @classmethod
    def of(cls, cost: Cost) -> "Objective":
        if not isinstance(cost, HigherCost):
            form = cost.form.to_binary()
            singles = (((2 * c,), weight) for c, weight in enumerate(form.linear.tolist()))
            pairs = zip((2 * form.heads).tolist(), (2 * form.tails).tolist(), strict=True)
            return cls(summed([*singles, *zip(pairs, form.weights.tolist(), strict=True)]), {})
        polynomial = cost.polynomial
        products = map(numbered, polynomial.products)
        terms = list(zip(products, polynomial.weights.tolist(), strict=True))
        if not polynomial.products.spin:
            return cls(summed(terms), {})
        odd = [(tuple(sorted(x ^ 1 for x in literals)), -2 * weight) for literals, weight in terms]
        short = (term for each in odd if len(each[0]) <= 2 for term in parity_as_products(*each))
        return cls(summed(short), summed(each for each in odd if len(each[0]) > 2))

    @property
    def magnitude(self) -> float:
        """The sum of the weights' sizes. No two states differ by more."""
        return sum(map(abs, self.products.values())) + sum(map(abs, self.parities.values()))

    @property
    def at_zero(self) -> float:
        """Its value where every bit is 0."""
        products = (w for product, w in self.products.items() if all(x & 1 for x in product))
        parities = (w for product, w in self.parities.items() if sum(product) & 1)
        return sum(products) + sum(parities)

    def substituted(self, literals: Sequence[int]) -> "Objective":
        """With ``literals[c]`` for the bit of column c. Those in parities may only be renamed."""

        def renamed(terms: Terms) -> Terms:
            return summed(([literals[x >> 1] ^ x & 1 for x in p], w) for p, w in terms.items())

        return Objective(renamed(self.products), renamed(self.parities))

    def rises(self) -> dict[int, float]:
        """For each literal, the most that making it true can add to the cost."""
        rises: dict[int, float] = defaultdict(float)
        for product, weight in self.products.items():
            for literal in product:
                rises[literal] += weight if len(product) == 1 else max(weight, 0)
                rises[literal ^ 1] -= weight if len(product) == 1 else min(weight, 0)
        for product, weight in self.parities.items():
            for literal in product:
                rises[literal] += abs(weight)
                rises[literal ^ 1] += abs(weight)
        return rises


def summed(terms: Iterable[tuple[Iterable[int], float]]) -> Terms:
    """Products with like ones merged, and without those that are constant."""
    sums: Terms = defaultdict(int)
    for product, weight in terms:
        literals = set(product) - {TRUE}
        if literals and FALSE not in literals and not any(x ^ 1 in literals for x in literals):
            sums[tuple(sorted(literals))] += weight
    return {product: weight for product, weight in sums.items() if weight}


def parity_as_products(literals: Product, weight: float) -> list[tuple[Product, float]]:
    """A parity as a term for each subset of its literals."""
    terms: list[tuple[Product, float]] = [((), -weight / 2)]
    for literal in literals:
        terms += [((*product, literal), -2 * share) for product, share in terms]
    return terms[1:]
