"""Choose a search and its settings by trial, within about half a second of work."""

import functools
import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum.plugin import Inequalities, Problem, Sampler, Setup
from qenum_backends.anneal.choice import searches_for
from qenum_backends.anneal.excited import Widener
from qenum_backends.anneal.inequalities import InequalitySearch
from qenum_backends.anneal.search import Rows, Search, SearchSampler, Settings
from qenum_backends.shortlist import Shortlist

_TRIAL_READS = 32
_RUNG_NANOSECONDS = 8e7
"""For all the trials at one length of read."""

_AMPLE_HIT_SHARE, _GOOD_HIT_SHARE, _POOR_HIT_SHARE = 0.8, 0.55, 0.1
_BEYOND_THE_TRIALS = 4
_WALL = 3
_SHORTER_IF_TILTED = 4

_PENALTY_NOTE = (
    "This QUBO seems to hold constraints as penalties, in a form that anneal does not recognise, "
    "and single flips seldom cross them. Stated as a dimod CQM it would be far quicker."
)


class _Trial(NamedTuple):
    search: Search
    settings: Settings
    rows: Rows
    costs: NDArray[np.float64]
    slacks: NDArray[np.float64]

    def hits(self, ceiling: float) -> NDArray[np.bool_]:
        return np.isfinite(self.costs) & (self.costs - self.slacks <= ceiling)


def tuned(problem: Problem, setup: Setup, sweeps: int | None, threads: int | None) -> Sampler:
    searches = searches_for(problem, setup.frozen["search"] if setup.frozen else None)
    if setup.frozen and problem.untilted is not problem:
        return _under_a_tilt(problem, searches, setup.frozen, setup, threads)
    settings = setup.frozen or _Tuner(problem, setup, threads).settings(searches, sweeps)
    search = next(each for each in searches if each.name == settings["search"])
    sampler = SearchSampler(search, settings, threads)
    if settings.get("walled_in"):
        sampler.notes = [_PENALTY_NOTE]
    return sampler


def _under_a_tilt(
    problem: Problem, searches: list[Search], tuned: Settings, setup: Setup, threads: int | None
) -> Sampler:
    """A short anneal, since its reads are recombined. A tilt changes the scale of temperature."""
    search = next((each for each in searches if each.name == tuned["search"]), searches[0])
    draw, structure = setup.trials(), problem.untilted.structure
    if isinstance(search, InequalitySearch) and isinstance(structure, Inequalities):
        settings = search.as_warm_as(structure, tuned)
    else:
        settings = search.fit(lambda each, n: draw(SearchSampler(search, each, 1), n).rows)[0]
    sweeps = max(tuned["sweeps"] // _SHORTER_IF_TILTED, search.fewest_sweeps)
    return SearchSampler(search, {**settings, "sweeps": sweeps}, threads)


class _Tuner:
    """Doubles the length of a read until most reads reach the best cost seen.

    Shorter reads waste their run-up. Longer ones visit optima that they cannot return. A length is
    in nanoseconds, so that different searches meet on equal terms.
    """

    def __init__(self, problem: Problem, setup: Setup, threads: int | None) -> None:
        self._problem, self._threads, self._draw = problem, threads, setup.trials()
        self._trials: list[_Trial] = []
        self._ceiling = math.inf

    def settings(self, searches: list[Search], sweeps: int | None) -> Settings:
        settings, problem = self._for_the_best(searches, sweeps), self._problem
        search = next(each for each in searches if each.name == settings["search"])
        if problem.ground_states_only or problem.tests_more or not search.width:
            return settings
        shortlist = Shortlist(problem)
        for trial in self._trials:
            shortlist.add(trial.rows)
        draw = functools.partial(self._drawn, search)
        settings = Widener(problem, search, draw, shortlist).widened(settings)
        if shortlist.spread < search.blind_from:
            return settings
        return self.settings([each for each in searches if each is not search], sweeps)

    def _for_the_best(self, searches: list[Search], sweeps: int | None) -> Settings:
        field = [(s, each) for s in searches for each in s.fit(functools.partial(self._rows, s))]
        length = first = max(map(_shortest, searches))
        earlier = None
        while True:
            trials = [
                self._try(s, {**each, "sweeps": sweeps or _sweeps(s, length)}) for s, each in field
            ]
            leader = self._best_first(trials)[0]
            for each in leader.search.alternatives(leader.settings):
                if all(each != trial.settings for trial in trials):
                    trials.append(self._try(leader.search, each))
            winner, *others = self._best_first(trials)
            if sweeps:
                return winner.settings
            length *= 2
            room = int(_RUNG_NANOSECONDS / (length * len(winner.rows)))
            is_long = winner.settings["sweeps"] > _most_sweeps(winner.search) / 2
            if self._hit_share(winner) >= _GOOD_HIT_SHARE or not room or is_long:
                return self._final(winner, earlier, length / first)
            field, earlier = [(t.search, t.settings) for t in [winner, *others][:room]], winner

    def _final(self, winner: _Trial, earlier: _Trial | None, growth: float) -> Settings:
        search, settings = winner.search, dict(winner.settings)
        is_poor = self._hit_share(winner) < _POOR_HIT_SHARE
        if is_poor and self._is_walled_in(winner):
            settings["walled_in"] = True
        if is_poor and (earlier is None or np.median(winner.costs) < np.median(earlier.costs)):
            # Longer reads were still doing better.
            sweeps = _BEYOND_THE_TRIALS * settings["sweeps"]
        else:
            sweeps = max(self._cut_short(winner, growth), self._affordable_sweeps(search))
        settings["sweeps"] = min(sweeps, max(_most_sweeps(search), settings["sweeps"]))
        is_easy = not is_poor and settings["sweeps"] > winner.settings["sweeps"]
        return self._warmest(search, settings) if is_easy else settings

    def _warmest(self, search: Search, settings: Settings) -> Settings:
        """Short trials favour the cold, in which a read stays near the first optimum it meets."""
        for warmer in search.warmer(settings):
            if self._hit_share(self._try(search, warmer)) < _AMPLE_HIT_SHARE:
                break
            settings = warmer
        return settings

    def _cut_short(self, winner: _Trial, growth: float) -> int:
        """Where a search gets trapped, many short reads beat one long one. Try, at equal work."""
        sweeps: int = winner.settings["sweeps"]
        trials = [winner]
        for split in (4, 16, 64):
            if growth < 2 * max(split, 16) or not math.isfinite(self._ceiling):
                break
            shorter = {**winner.settings, "sweeps": max(sweeps // split, 1)}
            trials.append(self._try(winner.search, shorter, len(winner.rows) * split))
            if not trials[-1].hits(self._ceiling).any():
                break
        hits = [int(trial.hits(self._ceiling).sum()) for trial in trials]
        # The longest that is nearly as good, since longer reads are fairer.
        good = (trial for trial, n in zip(trials, hits, strict=True) if n >= 0.6 * max(hits))
        return int(next(good).settings["sweeps"])

    def _rows(self, search: Search, settings: Settings, reads: int) -> Rows:
        return self._try(search, settings, reads).rows

    def _drawn(self, search: Search, settings: Settings, reads: int) -> Rows:
        return self._draw(SearchSampler(search, settings, self._threads), reads).rows

    def _try(self, search: Search, settings: Settings, reads: int | None = None) -> _Trial:
        rows = self._drawn(search, settings, reads or max(_TRIAL_READS, search.reads_at_once))
        feasible, costs, slacks = self._problem.score(rows[:, : len(self._problem.variables)])
        named = {"search": search.name, **settings}
        trial = _Trial(search, named, rows, np.where(feasible, costs, np.inf), slacks)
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

    def _affordable_sweeps(self, search: Search) -> int:
        """The length at which the whole run would just use the search's spare work."""
        seen = Counter(
            row.tobytes() for trial in self._trials for row in trial.rows[trial.hits(self._ceiling)]
        )
        twins = sum(math.comb(count, 2) for count in seen.values())
        optima = max(len(seen), math.comb(seen.total(), 2) / (twins + 1), self._problem.places)
        return _sweeps(search, search.spare_nanoseconds / max(200, 30 * optima))

    def _is_walled_in(self, trial: _Trial) -> bool:
        """Whether any flip from the best reads costs far more than their costs differ by."""
        if self._problem.structure is not None or trial.search.name in ("exchanges", "products"):
            return False
        costs, firsts = np.unique(trial.costs, return_index=True)
        if len(costs) < 4 or not np.isfinite(costs[3]):
            return False
        form = self._problem.qubo.to_binary()
        flips = np.abs(form.linear + trial.rows[firsts[:4]].astype(float) @ form.couplings())
        return bool(np.quantile(flips, 0.25) > _WALL * (costs[3] - costs[0]))


def _shortest(search: Search) -> float:
    """The least time for a read. A read must take well longer to make than to score."""
    scoring = 2_000 + 10 * search.width
    return max(search.fewest_sweeps * search.sweep_nanoseconds, search.scorings * scoring)


def _sweeps(search: Search, nanoseconds: float) -> int:
    return min(math.ceil(nanoseconds / search.sweep_nanoseconds), _most_sweeps(search))


def _most_sweeps(search: Search) -> int:
    return 64 + 16 * search.width**2
