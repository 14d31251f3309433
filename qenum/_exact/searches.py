"""The engines that work on a linear model. Each loads its library when its turn first comes."""

import functools
from collections.abc import Callable

from qenum._exact.elimination import search as elimination
from qenum._exact.engine import MILLISECOND, Incumbents, Narrowed, Outcome, Search, Step, Steps
from qenum._exact.linear import NOBODY, LinearModel, linear_model
from qenum._exact.solvers.driving import solve
from qenum._presolve.rows import Row
from qenum._problems.base import Problem
from qenum._sets.diagram import Diagram, Nodes
from qenum._sets.layout import Layout

_START = 30 * MILLISECOND
"""What it takes to load a library or a kernel. Easy problems are solved before that is needed."""
_CPSAT_START = 300 * MILLISECOND

OnModel = Callable[[LinearModel, Incumbents], Steps[Outcome]]


def on_model(search: OnModel, start: float = _START) -> Search:
    def engine(_: Problem, incumbents: Incumbents) -> Steps[Outcome]:
        yield Step(start)
        model = yield from linear_model(incumbents)
        return model is not None and (yield from search(model, incumbents))

    return engine


def on_optima(search: OnModel, start: float = _START) -> Search:
    """For a search that takes a model without costs, all of whose states are optima."""

    def engine(_: Problem, incumbents: Incumbents) -> Steps[Outcome]:
        yield Step(MILLISECOND)
        if isinstance(model := (yield from incumbents.shared(_optima)), bool):
            return model
        yield Step(start)
        return (yield from search(model, incumbents))

    return engine


def _optima(incumbents: Incumbents) -> Steps[LinearModel | bool]:
    """True if there are none, and False if rows cannot tell them from other states."""
    model = yield from linear_model(incumbents)
    if model is None or not (model.form.ties_exactly if model.costs else model.form.faithful):
        return False
    if not model.costs:
        return model if model.form.cost.reach(incumbents.ceiling) >= 0 else True
    from qenum._exact.solvers.cores import hardened

    return (yield from hardened(model, incumbents)) or True


def _clingo(model: LinearModel, incumbents: Incumbents) -> Steps[bool]:
    from qenum._exact.solvers.clingo import Clingo

    return solve(Clingo(model), model, incumbents)


def _cpsat(model: LinearModel, incumbents: Incumbents) -> Steps[Outcome]:
    """CP-SAT bounds far better when it minimises than when it lists, so it narrows first."""
    from qenum._exact.solvers.cpsat import CpSat

    if not model.costs:
        return (yield from _cpsat_listing(model, incumbents))
    if (ties := (yield from CpSat(model).backbone(incumbents))) is None:
        return True
    listing = on_model(_cpsat_listing, _CPSAT_START)
    others = [elimination.search, components_under_ceiling, bounding] if len(ties.tails) else []
    return Narrowed(ties, [*others, listing])


def _cpsat_listing(model: LinearModel, incumbents: Incumbents) -> Steps[bool]:
    from qenum._exact.solvers.cpsat import CpSat

    return solve(CpSat(model), model, incumbents)


def _bounding(model: LinearModel, incumbents: Incumbents) -> Steps[bool]:
    from qenum._exact.bounding.search import every_state_in_reach

    return every_state_in_reach(model, incumbents)


def _components(order: str, model: LinearModel, _: Incumbents) -> Steps[Outcome]:
    from qenum._exact.components import search

    preference = yield from search.ORDERS[order](model)
    return preference is not None and (yield from search.every_state(model, preference))


def _components_under_ceiling(model: LinearModel, incumbents: Incumbents) -> Steps[Outcome]:
    """With the cost as one more row: first to see that nothing is cheaper, and then to count."""
    if not model.form.ties_exactly:
        return False

    def within(most: int) -> Steps[Outcome]:
        row = Row.of(model.costs.items(), most, NOBODY)
        rows = [*model.rows, row] if row else model.rows
        return _components("given", model._replace(rows=rows), incumbents)

    while True:
        reach = model.form.cost.reach(incumbents.ceiling)
        if isinstance(cheaper := (yield from within(reach - 1)), bool):
            return cheaper and (yield from within(reach))
        assert isinstance(cheaper, Nodes)
        layout = Layout.of_bits(range(model.form.width), "values")
        yield Step(incumbents.offer(Diagram(cheaper, layout).at([0])))


def _backbone(model: LinearModel, incumbents: Incumbents) -> Steps[Outcome]:
    """Elimination, once clingo has shown which columns and couplings are the same in all optima."""
    from qenum._exact.solvers.backbone import backbone

    if (ties := (yield from backbone(model))) is None:
        return True
    return bool(len(ties.tails)) and Narrowed(ties, [elimination.search])


clingo, core_guided = on_model(_clingo, MILLISECOND), on_optima(_clingo, MILLISECOND)
cpsat, bounding = on_model(_cpsat, _CPSAT_START), on_model(_bounding)
backbone = on_optima(_backbone)
components_under_ceiling = on_model(_components_under_ceiling)


def components(order: str) -> Search:
    return on_optima(functools.partial(_components, order))
