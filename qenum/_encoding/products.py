"""A cost of any degree as QUBO terms. One setting of the helpers gives each state its true cost."""

from qenum._encoding.gadgets import Gadgets, unit_weights
from qenum._encoding.sharing import Shared, shared
from qenum._presolve.objective import Objective, Product, Terms, parity_as_products, summed
from qenum._presolve.rows import TRUE, Owners

COST: Owners = frozenset()
"""The group of these terms. It enforces nothing, and its weight is 1."""

_LONGEST_EXPANDED = 4


def add_cost(gadgets: Gadgets, objective: Objective) -> float:
    """Add its terms in the form with fewer helpers. Returns what they come to at state 0."""
    forms = [objective]
    if objective.parities or any(len(product) > 2 for product in objective.products):
        forms.append(_expanded(objective))
    plans = [(form, _plan(form.products, gadgets.size)) for form in forms]
    form, plan = min(plans, key=lambda each: each[1].helpers + _parity_helpers(each[0].parities))
    weights = list(form.products.values())
    for pair, places in plan.pairs:
        own = [weights[place] for place in places]
        most_gain = max(sum(w for w in own if w > 0), -sum(w for w in own if w < 0))
        gadgets.add_conjunction(COST, most_gain + min(map(abs, own)), gadgets.helper(), pair)
    for product, weight in zip(plan.products, weights, strict=True):
        _add_product(gadgets, product, weight)
    for literals, weight in form.parities.items():
        _add_parity(gadgets, literals, weight)
    return form.at_zero


def clause_helpers(length: int) -> int:
    """The helpers that a positive product of this many literals takes, which is the least."""
    return ((length - 1) // 2).bit_length() if length else 0


def _plan(products: Terms, size: int) -> Shared:
    weights = list(products.values())
    return shared(
        list(products), size, lambda at, n: clause_helpers(n) if weights[at] > 0 else int(n > 2)
    )


def _parity_helpers(parities: Terms) -> int:
    return sum((len(literals) // 2).bit_length() for literals in parities)


def _expanded(objective: Objective) -> Objective:
    """With short terms multiplied out into products of plain bits, which have more in common."""
    terms, parities = list(objective.products.items()), {}
    for literals, weight in objective.parities.items():
        if len(literals) <= _LONGEST_EXPANDED:
            terms += parity_as_products(literals, weight)
        else:
            parities[literals] = weight
    return Objective(summed(each for term in terms for each in _on_bits(*term)), parities)


def _on_bits(product: Product, weight: float) -> list[tuple[Product, float]]:
    if len(product) > _LONGEST_EXPANDED:
        return [(product, weight)]
    terms: list[tuple[Product, float]] = [((), weight)]
    for literal in product:
        times_bit = [((*p, literal & ~1), -w if literal & 1 else w) for p, w in terms]
        terms = terms + times_bit if literal & 1 else times_bit
    return terms


def _add_product(gadgets: Gadgets, product: Product, weight: float) -> None:
    length = len(product)
    if length <= 2:
        gadgets.add(COST, weight, [(product[0], 1)], [(product[-1], 1)])
    elif weight < 0:  # Twice the true literals, less 2n - 1, is 1 for all and below 0 otherwise.
        votes = [*((literal, 2) for literal in product), (TRUE, 1 - 2 * length)]
        gadgets.add(COST, weight, [(gadgets.helper(), 1)], votes)
    else:  # The false literals, less one and an even slack, can be 0 or 1 unless there are none.
        slack = [(literal, -unit) for literal, unit in gadgets.counter(length - 1, 2)]
        false = unit_weights(literal ^ 1 for literal in product)
        gadgets.add_zero_or_one(COST, weight, [*false, (TRUE, -1), *slack])


def _add_parity(gadgets: Gadgets, literals: Product, weight: float) -> None:
    """The true literals, less an even slack, leave the parity when they are held to 0 or 1."""
    slack = [(literal, -unit) for literal, unit in gadgets.counter(len(literals), 2)]
    rest = [*unit_weights(literals), *slack]
    gadgets.add(COST, weight, rest, [(TRUE, 1)])
    gadgets.add_zero_or_one(COST, 3 * abs(weight), rest)
