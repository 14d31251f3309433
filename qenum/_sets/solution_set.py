"""The public face of a set of solutions."""

import random
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from qenum._arguments import checked_flag, whole_number
from qenum._errors import InputError, InputTypeError
from qenum._sets import questions
from qenum._sets.diagram import MANY, Diagram
from qenum._sets.layout import Layout, Rows, Table
from qenum._sets.levels import Levels
from qenum._sets.listing import BITS_AT_ONCE, Listing
from qenum._sets.union import States, Union
from qenum_text import abridged, counted

Basis = Literal["proved", "theorem", "assumed", "measured", "none"]

_DECODED_AT_ONCE = 256
_FEWEST_CANDIDATES = 100


class SolutionSet:
    """All the solutions that are known, however many, without a list of them.

    ``solution in found`` tests one. Iteration is lazy, in the order of ``result.solutions``.
    There is no ``len``, since ``count`` may be too large for it.

    Attributes:
        count: Their exact number.
        objective: The best value; None if the set is empty. It is None too in a part of a set with
            a tolerance that was too large to list, if the list cannot tell.
        basis: What their being all rests on, as for a result. With ``none``, there may be more
            or better ones.
        narrowed_by: The calls of ``where`` and ``best_by`` that made this set, as text.
    """

    def __init__(
        self,
        states: States,
        layout: Layout,
        objective: float | None,
        basis: Basis,
        rescore: Callable[[Rows], None] | None = None,
    ) -> None:
        self._states, self._layout, self._rescore = states, layout, rescore
        self.count: int = states.count
        self.objective, self.basis = objective, basis
        self.narrowed_by: tuple[str, ...] = ()
        self._levels: Levels | None = None

    def __contains__(self, solution: object) -> bool:
        row = self._layout.row_of(solution)
        return row is not None and bool(self._states.holds(row)[0])

    def __iter__(self) -> Iterator[Any]:
        for rows in self._states.pieces():
            for start in range(0, len(rows), _DECODED_AT_ONCE):
                yield from self._decoded(rows[start : start + _DECODED_AT_ONCE])

    def __bool__(self) -> bool:
        return self.count > 0

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SolutionSet):
            return NotImplemented
        return self._outline() == other._outline() and self._has_states_of(other)

    def __repr__(self) -> str:
        name = "objective" if self._levels is None else "best objective"
        value = "" if self.objective is None else f" with {name} {self.objective:.12g}"
        what = f"{counted(self.count, 'solution')}{value}; basis {self.basis}"
        narrowed = f"; narrowed by {', '.join(self.narrowed_by)}" if self.narrowed_by else ""
        return f"<qenum.SolutionSet: {what}{narrowed}>"

    def where(self, values: Mapping[Any, int]) -> "SolutionSet":
        """The solutions in which these labels have these values. A node has 1 if it is in.

        If none does, the set is empty. A value that the model does not allow is refused.
        """
        given = questions.given_bits(self._layout, values)
        states = None if given is None else self._states.agreeing(given)
        return self._narrowed(states, f"where({_as_written(values)})")

    def best_by(self, costs: Mapping[Any, float], maximize: bool = False) -> "SolutionSet":
        """The solutions with the least sum of each label's value times its cost, with all ties.

        A label that is left out costs nothing. The sums are exact, so 0.1 + 0.2 ties with 0.3.
        """
        maximize = checked_flag("maximize", maximize)
        weights = questions.column_costs(self._layout, costs) * (1 if maximize else -1)
        states = self._states.all_heaviest(weights) if self else None
        way = ", maximize=True" * maximize
        return self._narrowed(states, f"best_by({_as_written(costs)}{way})")

    def correlations(self, labels: Iterable[Hashable] | None = None) -> NDArray[np.float64]:
        """The mean product of each two labels' values, over all the solutions, as a matrix.

        Its rows are these labels, or else all of them in the order of ``means``. For covariances,
        subtract the products of the means.
        """
        if isinstance(labels, str) or not isinstance(labels, Iterable | None):
            raise InputTypeError(f"labels must be a list of labels; for one, pass [{labels!r}]")
        layout = self._layout
        places = questions.places_of(layout, layout.labels if labels is None else labels)
        if not self:
            raise InputError("the set has no solutions to average over; check its count first")
        return questions.mean_products(self._states, layout, places)

    def sample(self, n: int, seed: int | None = None) -> list[Any]:
        """n independent draws, in which each solution has exactly the same chance."""
        n = whole_number("n", n, minimum=0)
        if n and not self:
            raise InputError("the set has no solutions to draw from; check its count first")
        seed = None if seed is None else whole_number("seed", seed, minimum=0)
        return self._decoded(self._drawn(n, seed))

    @property
    def fixed(self) -> dict[Hashable, int]:
        """The value of each label on which all the solutions agree. A node has 1 if it is in."""
        layout, (has_zero, has_one) = self._layout, self._states.taken().T[:, None]
        varying = layout.numbers(has_zero & has_one)[0]
        values = layout.values(has_one.astype(np.uint8))[0].tolist()
        agreed = np.flatnonzero(varying == 0) if self else ()
        return {layout.labels[i]: values[i] for i in agreed}

    @property
    def means(self) -> dict[Hashable, float]:
        """Each label's mean value over all the solutions."""
        if not self:
            return {}
        layout = self._layout
        totals = layout.numbers(np.array([self._ones], dtype=object))[0]
        parts = zip(
            layout.labels, layout.lowest.tolist(), layout.step.tolist(), totals, strict=True
        )
        return {v: (low * self.count + step * total) / self.count for v, low, step, total in parts}

    def diverse(self, n: int) -> list[Any]:
        """n solutions far apart, or all if there are no more. The same ones every time.

        The distance is the number of labels on which two differ. Each next solution is the
        farthest from its nearest predecessor, among a sample of the set and the solution that
        is farthest from their mean.
        """
        n = min(whole_number("n", n, minimum=0), self.count)
        if not n:
            return []
        layout = self._layout
        bits = BITS_AT_ONCE if self.count < MANY else 0  # Larger counts are not compiled.
        size = max(bits // (layout.width + _FEWEST_CANDIDATES), 4 * n, _FEWEST_CANDIDATES)
        pool = self._states.at(range(self.count)) if self.count <= size else self._drawn(size, 0)
        table = layout.values(pool)
        nearest = np.full(len(pool), len(layout.labels) + 1)
        chosen, centre = pool[:0], np.array([ones / self.count for ones in self._ones])
        while len(chosen) < n:
            row = self._states.heaviest((1 - 2 * centre) * layout.shown)
            gaps = self._distances(layout.values(chosen), layout.values(row))
            if len(chosen) and gaps.min() < nearest.max():
                row = pool[[nearest.argmax()]]
            chosen = np.concatenate([chosen, row])
            nearest = np.minimum(nearest, self._distances(table, layout.values(row)))
            centre = chosen.mean(axis=0)
        return self._decoded(chosen)

    def _narrowed(self, states: States | None, step: str) -> "SolutionSet":
        layout, objective = self._layout, self.objective
        if states is None or not states.count:
            states, objective = Listing.of([], layout.width), None
        elif self._levels is not None:
            objective = self._levels.best_in(states)
        part = SolutionSet(states, layout, objective, self.basis, self._rescore)
        part.narrowed_by, part._levels = (*self.narrowed_by, step), self._levels
        return part

    def _distances(self, table: Table, one: Table) -> NDArray[np.int64]:
        differing = (table != one).sum(axis=1)
        if self._layout.shape == "cut":  # The sides have no order.
            differing = np.minimum(differing, table.shape[1] - differing)
        return np.asarray(differing)

    def _drawn(self, n: int, seed: int | None) -> Rows:
        generator = random.Random(seed)  # NumPy's stop at 64 bits.
        return self._states.at([generator.randrange(self.count) for _ in range(n)])

    def _decoded(self, rows: Rows) -> list[Any]:
        if self._rescore is not None:
            self._rescore(rows)
        return self._layout.decode(rows)

    @cached_property
    def _ones(self) -> list[int]:
        return self._states.ones()

    def _outline(self) -> tuple[Any, ...]:
        return self.count, self.objective, self.basis, self._layout.labels, self._layout.shape

    def _has_states_of(self, other: "SolutionSet") -> bool:
        mine, theirs = self._states, other._states
        if (
            isinstance(mine, Union)
            and isinstance(theirs, Union)
            and np.array_equal(mine.others.packed, theirs.others.packed)
        ):
            mine, theirs = mine.diagram, theirs.diagram
        if isinstance(mine, Diagram) and isinstance(theirs, Diagram):
            if all(map(np.array_equal, mine.nodes, theirs.nodes)):
                return True
            if self.means != other.means:
                return False
        pieces = (other._layout.rows(self._layout.values(rows)) for rows in mine.pieces())
        return all(fit.all() and theirs.holds(rows).all() for rows, fit in pieces)


def _as_written(mapping: Mapping[Any, Any]) -> str:
    return "{" + abridged(", ".join(f"{key!r}: {value}" for key, value in mapping.items())) + "}"


def set_levels(
    found: SolutionSet, listed: list[float], rest: tuple[float, float], *, maximize: bool
) -> None:
    """For a result, which alone knows each solution's objective. See ``Levels``."""
    found._levels = Levels(found._states, found._layout, listed, rest, maximize)


def parts_of(found: SolutionSet) -> tuple[States, Layout]:
    """For the code that stores a set."""
    return found._states, found._layout
