"""clingo, the conflict-driven solver of the Potassco project. It is quick at listing."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import clingo
import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.coarse import SOLVER_BITS
from qenum._arithmetic.quadratic import Rows
from qenum._exact.engine import MILLISECOND, Step, Steps
from qenum._exact.linear import LinearModel
from qenum._exact.solvers.driving import GROWTH, Attempt, in_background
from qenum._interrupts import uninterrupted
from qenum._presolve.rows import Row

_ARGUMENTS = ["--configuration=crafty"]
"""On queens and random formulas it takes about a third of the time that the default does."""

_CONFLICT_NANOSECONDS, _TERM_NANOSECONDS, _MOST_CONFLICTS = 8000, 2, 2**32 - 2
_CALL_NANOSECONDS, _COLUMN_NANOSECONDS, _WATCHED_NANOSECONDS = 150_000, 300, 2000
_BRIEF, _EASY_CONFLICTS = 10 * MILLISECOND, 20

PROMISING, USUAL, DOUBTFUL = (1 / 4, 1 / 4), (1, 4), (6, 6)
"""What an oracle's work on easy and on hard questions is multiplied by. A low price gives a search
more of a run's time. Once cores are hard to find, their end is seldom near."""


class Clingo:
    """Each of its two programs keeps what it has learnt from one attempt to the next."""

    def __init__(self, model: LinearModel) -> None:
        self._model, self._width = model, model.form.width
        self.state_work = 5000.0 + 20 * self._width
        self._minimiser: _Program | None = None
        self._lister: _Program | None = None
        self._reach = 0

    def minimise(self, reach: int, work: float) -> Steps[Attempt]:
        if self._minimiser is None:
            self._minimiser = _Program(self._model)
            self._minimiser.add_objective()
        program, rows = self._minimiser, []
        program.configure(f"opt,{reach}", work, 0)
        outcome = yield from program.solve(on_model=lambda m: rows.append(program.state_in(m)))
        return Attempt(np.array(rows, np.uint8).reshape(-1, self._width), outcome.exhausted)

    def enumerate(self, reach: int, work: float, most: int) -> Steps[Attempt]:
        if self._lister is None or reach != self._reach:
            self._lister, self._reach = _Program(self._model), reach
            self._lister.prepare_to_list(reach)
        words: list[int] = []
        self._lister.configure(f"enum,{2**SOLVER_BITS}", work, most)
        outcome = yield from self._lister.solve(on_model=lambda model: words.extend(model.cost))
        return Attempt(_rows_of(words, self._width), outcome.exhausted)


class Oracle:
    """Says whether some literals can all be true, and keeps what it learns from each question.

    Attributes:
        core: After a no, some of those literals that cannot all be true.
        truths: After a yes, the value of each ``watched`` column in one such state.
    """

    def __init__(self, model: LinearModel, prices: tuple[float, float]) -> None:
        self._program = _Program(model, [])
        self._price, self._hard_price = prices
        self.core, self.truths = list[int](), list[bool]()

    def add(self, rows: Iterable[Row], size: int) -> None:
        """Further rows, which may bring the columns to this number."""
        self._program.add(rows, size)

    def allows(
        self, literals: Sequence[int], watched: Collection[int] = (), *, briefly: bool = False
    ) -> Steps[bool | None]:
        """None only if asked ``briefly``, and it cannot soon tell."""
        program, work = self._program, _BRIEF
        assumed = [program.literals[literal] for literal in literals]

        def note_core(core: Sequence[int]) -> None:
            blamed = set(core)
            self.core = [own for own, atom in zip(literals, assumed, strict=True) if atom in blamed]

        def note_state(model: clingo.Model) -> None:
            self.truths = [model.is_true(program.literals[2 * column]) for column in watched]

        question: Any = {"assumptions": assumed, "on_core": note_core, "on_model": note_state}
        outcome = program.ask(question, _EASY_CONFLICTS * program.conflict_work)
        start = _CALL_NANOSECONDS + _COLUMN_NANOSECONDS * len(program.literals) // 2
        yield Step(self._price * (start + _WATCHED_NANOSECONDS * len(watched)))
        if outcome.unknown:  # Its statistics take longer to read than an easy question to answer.
            outcome = program.ask(question, work)
            conflicts = program.control.statistics["solving"]["solvers"]["conflicts"]
            yield Step(self._hard_price * program.conflict_work * (_EASY_CONFLICTS + conflicts))
        while outcome.unknown and not briefly:
            work *= GROWTH
            yield Step(work * self._hard_price)
            program.configure("ignore", work, 1)
            outcome = yield from program.solve(**question)
        return outcome.satisfiable


class Completions:
    """Finds the best state that has given values in the columns of interest."""

    def __init__(self, model: LinearModel, shown: NDArray[np.bool_]) -> None:
        self._program, self._shown = _Program(model), np.flatnonzero(shown).tolist()
        self._is_flat = not model.costs
        self._program.add_objective()

    def of(self, row: Rows, work: float) -> Steps[Attempt]:
        """The completions of one row. The last of its rows is the best."""
        program, rows = self._program, []
        assumed = [program.literals[2 * at + (not row[at])] for at in self._shown]
        program.configure("ignore" if self._is_flat else "opt", work, int(self._is_flat))
        outcome = yield from program.solve(
            assumptions=assumed, on_model=lambda model: rows.append(program.state_in(model))
        )
        return Attempt(
            np.array(rows, np.uint8), outcome.exhausted or (self._is_flat and bool(rows))
        )


class _Program:
    """A model in clingo. ``literals`` has clingo's number for each of ours."""

    def __init__(self, model: LinearModel, arguments: Sequence[str] = _ARGUMENTS) -> None:
        self._model, self.control = model, clingo.Control(arguments, logger=lambda *_: None)
        self.conflict_work = _CONFLICT_NANOSECONDS + _TERM_NANOSECONDS * model.terms
        self.literals: list[int] = []
        self.add(model.rows, model.size)
        self._bits = self.literals[: 2 * model.form.width : 2]

    def add(self, rows: Iterable[Row], size: int) -> None:
        with self.control.backend() as backend:
            atoms = [backend.add_atom() for _ in range(size - len(self.literals) // 2)]
            backend.add_rule(atoms, choice=True)
            self.literals += [literal for atom in atoms for literal in (atom, -atom)]
            for row in rows:
                if row.is_clause:
                    backend.add_rule([], [self.literals[literal] for literal in row.weights])
                else:
                    backend.add_weight_rule([], row.most + 1, self._sum(row.weights))

    def add_objective(self) -> None:
        with self.control.backend() as backend:
            backend.add_minimize(0, self._sum(self._model.costs))

    def prepare_to_list(self, reach: int) -> None:
        """Turn from minimising to listing.

        A model's costs are quick to read and its atoms are not, so costs spell out its bits. Each
        setting of the variables of interest is listed once, if all its states are as good.
        """
        form = self._model.form
        with self.control.backend() as backend:
            backend.add_weight_rule([], reach + 1, self._sum(self._model.costs))
            for start in range(0, form.width, SOLVER_BITS):
                word = self._bits[start : start + SOLVER_BITS]
                backend.add_minimize(-start, [(atom, 1 << bit) for bit, atom in enumerate(word)])
            if form.ties_exactly and not form.shown.all():
                backend.add_project([self._bits[column] for column in np.flatnonzero(form.shown)])
                self._options.project = "project"

    def configure(self, mode: str, work: float, models: int) -> None:
        options, conflicts = self._options, min(1 + work // self.conflict_work, _MOST_CONFLICTS)
        options.opt_mode, options.models = mode, str(models)
        options.solve_limit = str(int(conflicts))

    def ask(self, question: Mapping[str, Any], work: float) -> clingo.SolveResult:
        """Look for one state on this thread, which only brief work may hold up."""
        self.configure("ignore", work, 1)
        with uninterrupted():  # Ctrl-C within one of clingo's callbacks would end the process.
            outcome: clingo.SolveResult = self.control.solve(**question)
        return outcome

    def solve(self, **arguments: Any) -> Steps[clingo.SolveResult]:
        return in_background(lambda: self.control.solve(**arguments), self.control.interrupt)

    def state_in(self, model: clingo.Model) -> list[bool]:
        return [*map(model.is_true, self._bits)]

    @property
    def _options(self) -> Any:
        return self.control.configuration.solve

    def _sum(self, weights: Mapping[int, int]) -> list[tuple[int, int]]:
        return [(self.literals[literal], weight) for literal, weight in weights.items()]


def _rows_of(words: list[int], width: int) -> Rows:
    table = np.array(words, dtype="<u4").reshape(-1, -(-width // SOLVER_BITS), 1)
    bits = np.unpackbits(table.view(np.uint8), axis=2, count=SOLVER_BITS, bitorder="little")
    return bits.reshape(len(table), table.shape[1] * SOLVER_BITS)[:, :width]
