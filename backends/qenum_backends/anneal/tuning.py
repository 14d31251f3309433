"""Choose a search for the problem, and its settings by trial."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum.plugin import Cliques, Inequalities, Problem, Sampler, Setup
from qenum_backends.anneal.cliques import CliqueSearch
from qenum_backends.anneal.inequalities import InequalitySearch
from qenum_backends.anneal.qubo import QuboSearch
from qenum_backends.anneal.search import Rows, Search, SearchSampler, Settings

_TRIAL_READS = 32
_LONGEST_READ_NANOSECONDS = 16e6
_GOOD_HIT_SHARE = 0.55


class _Trial(NamedTuple):
    settings: Settings
    rows: Rows
    costs: NDArray[np.float64]
    slacks: NDArray[np.float64]

    def hits(self, ceiling: float) -> NDArray[np.bool_]:
        return np.isfinite(self.costs) & (self.costs - self.slacks <= ceiling)


def tuned(problem: Problem, setup: Setup, sweeps: int | None, threads: int | None) -> Sampler:
    search = _search_for(problem)
    settings = setup.frozen or _Tuner(problem, search, setup, threads).settings(sweeps)
    return SearchSampler(search, settings, threads)


def _search_for(problem: Problem) -> Search:
    structure = problem.structure if problem.ground_states_only else None
    if isinstance(structure, Cliques):
        return CliqueSearch(structure, len(problem.variables))
    if isinstance(structure, Inequalities):
        return InequalitySearch(structure)
    return QuboSearch(problem.qubo, thermal=not problem.ground_states_only)


class _Tuner:
    """Doubles the length of a read until most reads reach the best cost seen.

    Shorter reads waste their run-up. Longer ones visit optima that they cannot return.
    """

    def __init__(self, problem: Problem, search: Search, setup: Setup, threads: int | None) -> None:
        self._problem, self._search, self._threads = problem, search, threads
        self._draw = setup.trials()
        self._trials: list[_Trial] = []
        self._ceiling = math.inf
        by_time = _LONGEST_READ_NANOSECONDS / search.sweep_nanoseconds
        self._most = int(max(min(by_time, 64 + 16 * search.width**2), 4 * search.fewest_sweeps))

    def settings(self, sweeps: int | None) -> Settings:
        search = self._search
        # A read must take well longer to make than to score.
        scoring = 2_000 + 10 * search.width
        shortest = min(8 * scoring / search.sweep_nanoseconds, self._most)
        length = first = sweeps or max(search.fewest_sweeps, math.ceil(shortest))
        candidates = search.fit(lambda settings, reads: self._try(settings, reads).rows)
        while True:
            rung = self._best_first([self._try({**each, "sweeps": length}) for each in candidates])
            winner = rung[0]
            if sweeps:
                return winner.settings
            if self._hit_share(winner) >= _GOOD_HIT_SHARE or 2 * length > self._most:
                length = self._cut_short(winner, first)
                return {**winner.settings, "sweeps": max(length, self._affordable_sweeps())}
            length *= 2
            if 16 * length > self._most:  # Long trials are dear, so the field narrows.
                rung = rung[: (len(rung) + 1) // 2]
            candidates = [trial.settings for trial in rung]

    def _cut_short(self, winner: _Trial, first: int) -> int:
        """Where a search gets trapped, many short reads beat one long one. Try, at equal work."""
        length: int = winner.settings["sweeps"]
        trials = [winner] + [
            self._try({**winner.settings, "sweeps": length // split}, _TRIAL_READS * split)
            for split in (4, 16, 64)
            if length >= max(split, 16) * first and math.isfinite(self._ceiling)
        ]
        hits = [int(trial.hits(self._ceiling).sum()) for trial in trials]
        # The longest that is nearly as good, since longer reads are fairer.
        good = (trial for trial, n in zip(trials, hits, strict=True) if n >= 0.6 * max(hits))
        return int(next(good).settings["sweeps"])

    def _try(self, settings: Settings, reads: int = _TRIAL_READS) -> _Trial:
        rows = self._draw(SearchSampler(self._search, settings, self._threads), reads).rows
        feasible, costs, slacks = self._problem.score(rows[:, : len(self._problem.variables)])
        trial = _Trial(settings, rows, np.where(feasible, costs, np.inf), slacks)
        self._ceiling = min(self._ceiling, float((trial.costs + slacks).min()))
        self._trials.append(trial)
        return trial

    def _hit_share(self, trial: _Trial) -> float:
        return float(trial.hits(self._ceiling).mean())

    def _best_first(self, rung: list[_Trial]) -> list[_Trial]:
        """By hits, and failing those by how their costs rank."""
        costs = np.sort(np.concatenate([trial.costs for trial in rung]))
        return sorted(
            rung, key=lambda t: (-self._hit_share(t), np.searchsorted(costs, t.costs).mean())
        )

    def _affordable_sweeps(self) -> int:
        """The length at which the whole run would just use the search's spare work."""
        seen = Counter(
            row.tobytes() for trial in self._trials for row in trial.rows[trial.hits(self._ceiling)]
        )
        twins = sum(math.comb(count, 2) for count in seen.values())
        optima = max(len(seen), math.comb(seen.total(), 2) / (twins + 1))
        hits = max(200, 30 * optima)
        spare = self._search.spare_nanoseconds / (hits * self._search.sweep_nanoseconds)
        return min(int(spare), self._most)
