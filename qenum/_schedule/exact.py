"""The turns of the exact engines."""

import math
import threading
from collections import deque
from concurrent import futures
from contextlib import closing
from dataclasses import replace

from qenum._exact.choice import engines_outside
from qenum._exact.portfolio import GRACE_SECONDS, Portfolio, longest_step
from qenum._exact.span import Ties
from qenum._interrupts import uninterrupted
from qenum._problems.base import Problem
from qenum._records.run import Settings
from qenum._rule.tally import Tally
from qenum._run.feeds import Feed
from qenum._schedule import policy
from qenum._solutions.solved import CutShort, SolveResult


class ExactTurns:
    """The work that is owed to the engines: for each batch, a total and the sampler's ceiling.

    With a free sampler they also take a turn on another thread, while the run recombines and draws.
    That turn belongs to the next batch, and what it finds is looked at only then. So the result
    does not depend on which thread is quicker.
    """

    def __init__(
        self, problem: Problem, settings: Settings, feed: Feed, stored: SolveResult | None
    ) -> None:
        self._problem, self._settings, self._feed, self._stored = problem, settings, feed, stored
        self._factor = min(settings.verify_budget, policy.LARGEST_FACTOR)
        self._portfolio: Portfolio | None = None
        self._work, self._advanced, self._effort = self._factor * policy.FIRST_TURN, 0.0, 0.0
        # A user's own test may be of any slowness, and must not keep the sampler from starting.
        self._waits = problem.conditions.has_predicate and not feed.paid
        self._owed = deque([(self._work, math.inf)] if feed.is_live and not self._waits else [])
        self._works_ahead = feed.is_live and not (feed.paid or self._waits)
        is_plain = problem.shape == "set" or not problem.conditions.are_stated
        self._share = (
            policy.SHARE_IF_AHEAD if self._works_ahead and is_plain else policy.EXACT_SHARE
        )
        self._next: tuple[float, float] | None = None
        self._ahead: futures.Future[bool] | None = None
        self._halting = threading.Event()
        self._ceiling = math.inf
        self._beyond = Tally[bytes](problem.cutoff)
        """What they met outside recombination's span."""
        self._cut_short: CutShort | None = "skipped"
        self.proof = stored if stored and stored.engine else None

    @property
    def ceiling(self) -> float:
        """That of what they have met. A withdrawn proof's solutions may no longer be feasible."""
        return self.proof.tally.ceiling if self.proof else self._ceiling

    @property
    def result(self) -> SolveResult:
        """The proof, or else the best that they have met."""
        self._halt()
        found = self._portfolio.result if self._portfolio else SolveResult(self._beyond)
        if self.proof or found.engine:
            return self.proof or found
        tally = found.tally.merged(self._beyond) if len(self._beyond) else found.tally
        return SolveResult(tally, cut_short=self._cut_short).replacing(self._stored)

    def note(self) -> None:
        state, paid = self._feed.state, self._feed.paid
        effort = policy.earned(state, paid=paid)
        gained, self._effort = self._factor * (effort - self._effort), effort
        self._work += policy.exact_share(state, paid=paid, usual=self._share) * gained
        self._owe_next()
        if state.batches and not state.drawn.count:  # Perhaps nothing is feasible.
            self._advanced = self._factor * policy.LAST_TURN
        if self._feed.is_live and self.proof is None and (state.batches or not self._waits):
            self._owed.append((self._work + self._advanced, state.drawn.tally.ceiling))
            if self._works_ahead:
                self._work += policy.AHEAD_SHARE * gained
                self._next = self._work + self._advanced, state.drawn.tally.ceiling

    def run(self, until: float) -> bool:
        """Take the turns that are owed. False if the clock passed ``until`` first."""
        decisive, most = self._factor * policy.DECISIVE, self._settings.max_solutions
        while self.proof is None and self._owed:
            self._halt()  # What it has left undone is the first turn that is owed.
            self._portfolio = self._portfolio or Portfolio(self._problem, most)
            is_whole = self._portfolio.advance(*self._owed[0], decisive=decisive, until=until)
            self._ceiling = self._portfolio.result.tally.ceiling
            if not is_whole:
                return False
            self._owed.popleft()
            if self._portfolio.result.engine is not None:
                self.proof = self._portfolio.result
        if self.proof is None and self._portfolio and self._next and self._ahead is None:
            pool, advance = futures.ThreadPoolExecutor(1, "qenum-exact"), self._portfolio.advance
            with uninterrupted():
                self._ahead = pool.submit(
                    advance, *self._next, decisive=decisive, until=until, halt=self._halting
                )
            pool.shutdown(wait=False)
        return True

    def finish(self, ceiling: float, sampled_until: float) -> None:
        """Take the last turn. Its grace counts from the end of sampling, and so is shared."""
        budget, until = self._settings.verify_budget, self._feed.budget.expiry
        last, only = self._work + budget * policy.LAST_TURN, budget * policy.ONLY_TURN
        self._halt()
        self._owe_next()
        self._owed.append((last if self._feed.is_live else only, ceiling))
        grace = GRACE_SECONDS - longest_step(self._problem)
        if self._portfolio is not None and self._portfolio.used > policy.LAST_TURN:
            grace *= policy.GRACE_SHARE  # They may leave a long list to sort.
        self._cut_short = "interrupted"  # Which stands only if Ctrl-C ends the next line.
        self._cut_short = None if self.run(max(until, sampled_until + grace)) else "max_seconds"

    def rule_out_the_rest(self, ties: Ties, found: SolveResult, sampled_until: float) -> None:
        """Try to prove that no optimum breaks the ties, given all the best states that keep them.

        That takes no listing, however many those are.
        """
        problem, ceiling = self._problem, found.tally.ceiling
        if not len(ties.tails):
            self.proof = replace(found, engine="recombination")
            return
        if found.count < policy.WORTH_RULING_OUT:
            return
        work, engines = self._settings.verify_budget * policy.LAST_TURN, engines_outside(problem)
        until = max(self._feed.budget.expiry, sampled_until + GRACE_SECONDS * policy.GRACE_SHARE)
        with closing(Portfolio(problem, 0, engines, outside=ties)) as portfolio:
            portfolio.advance(work, ceiling, until=until - longest_step(problem))
        self._beyond, engine = portfolio.result.tally, portfolio.result.engine
        if engine is not None and not len(self._beyond):
            self.proof = replace(found, engine=f"recombination and {engine}")

    def close(self) -> None:
        self._halt()
        if self._portfolio is not None:
            self._portfolio.close()

    def _owe_next(self) -> None:
        if self._next is not None:
            self._owed.append(self._next)
        self._next = None

    def _halt(self) -> None:
        """Takes the search back from the other thread, once its step there has ended."""
        if (task := self._ahead) is not None:
            self._halting.set()
            futures.wait([task])
            self._ahead = None
            self._halting.clear()
            task.result()
