"""Drive any solver to the optimum, then to all its equals, in attempts of growing length."""

from collections.abc import Callable
from concurrent import futures
from typing import NamedTuple, Protocol, TypeVar

from qenum._arithmetic.quadratic import Rows
from qenum._exact.engine import CHECKPOINT, MILLISECOND, Incumbents, Step, Steps
from qenum._exact.linear import LinearModel

FIRST_WORK, FIRST_STATES = 40 * MILLISECOND, 4096
_FIRST_WORK_ON_A_SPAN = 4 * MILLISECOND
_FIRST_BITS = 2**22
"""States are charged for after they are listed, so the first list of wide ones is short."""

GROWTH = 3
_BREATH_SECONDS = 0.05

Answer = TypeVar("Answer")


class Attempt(NamedTuple):
    """The states that a solver found within its work, and whether it finished."""

    rows: Rows
    finished: bool


class Solver(Protocol):
    """Both calls keep to the states whose penalties sum to ``reach`` at most."""

    state_work: float
    """What it takes to hand over one state."""

    def minimise(self, reach: int, work: float) -> Steps[Attempt]: ...

    def enumerate(self, reach: int, work: float, most: int) -> Steps[Attempt]: ...


def solve(solver: Solver, model: LinearModel, incumbents: Incumbents) -> Steps[bool]:
    """Have a solver minimise, and then list.

    Only the enumeration's end proves anything. The minimum just makes its list short.
    """
    work = FIRST_WORK if incumbents.span is None else _FIRST_WORK_ON_A_SPAN
    form, finished = model.form, not model.costs
    while not finished:
        yield Step(work)
        rows, finished = yield from solver.minimise(form.cost.reach(incumbents.ceiling), work)
        incumbents.offer(rows)
        work *= 1 if finished else GROWTH

    most, used = min(FIRST_STATES, 1 + _FIRST_BITS // (form.width + 1)), 0.0
    while True:
        yield Step(work + used)
        reach = form.cost.reach(incumbents.ceiling)
        rows, finished = yield from solver.enumerate(reach, work, most)
        used = (yield from incumbents.offering(rows)) + solver.state_work * len(rows)
        if finished:
            return True
        if len(rows) < most:
            work *= GROWTH
        elif reach == form.cost.reach(incumbents.ceiling):
            most = min(most * GROWTH, max(most + FIRST_STATES, incumbents.most + 1))


def in_background(call: Callable[[], Answer], stop: Callable[[], None]) -> Steps[Answer]:
    """A solver holds its thread until it is done, so Ctrl-C and the clock need another."""
    with futures.ThreadPoolExecutor(1) as pool:
        task = pool.submit(call)
        try:
            while futures.wait([task], _BREATH_SECONDS).not_done:
                yield CHECKPOINT
        finally:
            while not task.done():  # Told once, a solver that had not yet begun would not hear.
                stop()
                futures.wait([task], _BREATH_SECONDS)
        return task.result()
