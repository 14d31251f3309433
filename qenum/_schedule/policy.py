"""Every number that sizes a turn, or the pilot after a proof.

Work is in the nanoseconds that one core would roughly take. It follows from the counts and never
from the clock, so that one seed gives one result. ``verify_budget`` multiplies it.
"""

import math

from qenum._exact.engine import SECOND
from qenum._records.run import TILTED
from qenum._rule.kappa import PILOT_HITS
from qenum._run.state import RunState

# The sampler's effort, of which other work gets a share.
PAID_JOB = 10 * SECOND
TILTED_JOB = 1 / 4  # Of that, since tilted jobs are small and many.
EARNED_IN_FULL = 60 * SECOND  # More earns less, since engines use one core and samplers many.
LARGEST_FACTOR = 16  # However large the budget, sampling gets its turns. The last has no limit.

# The exact engines.
FIRST_TURN, LAST_TURN = 0.25 * SECOND, 1 * SECOND  # Before any read, and after the last.
ONLY_TURN = 3 * SECOND  # Where the reads are all at hand.
DECISIVE = 2 * SECOND  # For a step that is sure to end the search.
EXACT_SHARE = 0.5
AHEAD_SHARE = 1  # On another thread, while a free sampler draws.
SHARE_IF_AHEAD = 1 / 8  # In place of the first, on the graphs and QUBOs that samplers are good at.
WORTH_RULING_OUT = 1000  # A shorter list is as soon listed again as shown to have no others.
SWAMPED_SHARE, SWAMPING = 4, 1000  # While most hits are new among so many, no deadline is near.

# Recombination.
PATIENCE = 0.2 * SECOND  # A run that is over sooner recombines only once, at its end.
ESSENTIAL, ESSENTIAL_SHARE = 2 * SECOND, 1 / 2  # The larger, for a span that the rule needs.
OPTIONAL, OPTIONAL_SHARE = 0.25 * SECOND, 1 / 8  # Likewise for a wider one.
GROUP = 0.25 * SECOND
GROUPS_ON_TRIAL, GROUPS_IN_EARNEST = 0.25, 3  # Their share, until and once they look quicker.
CHALLENGE, CHALLENGE_SHARE = 0.02 * SECOND, 1 / 32  # The larger, for the reads of each field.
CHEAP_SAMPLING = 1 * SECOND  # What a free run can spare for an optimum that lies alone.

# Of the grace after max_seconds: for recombination, or for engines that have searched for long.
GRACE_SHARE = 1 / 2

# Seconds on the clock for each kind of search, in a call that leaves its jobs pending. The turns
# are taken again when the run resumes, so this shapes only what it reports meanwhile.
PAUSE_SECONDS = 0.5

# The pilot: sampling that goes on after a proof, so that its fairness can be reported.
PILOT_JOBS = 3
SHORT_PILOT, LONG_PILOT = 0.25 * SECOND, 2.5 * SECOND
HITS_PER_SOLUTION = 30  # A calibrated deadline seldom asks for fewer.


def earned(state: RunState, *, paid: bool) -> float:
    """The sampler's effort so far."""
    tilted = sum(state.batches_of[role] for role in TILTED)
    jobs = state.batches - tilted + TILTED_JOB * tilted
    effort = PAID_JOB * jobs if paid else state.effort
    return min(effort, math.sqrt(effort * EARNED_IN_FULL))


def exact_share(state: RunState, *, paid: bool, usual: float) -> float:
    """The part of that which the exact engines get before the next batch."""
    tally = state.drawn.tally
    is_swamped = not paid and len(tally) >= max(SWAMPING, tally.hits / 2)
    return SWAMPED_SHARE if is_swamped else usual


def pilot_is_over(state: RunState, solutions: int, *, paid: bool) -> bool:
    """Whether a proved run has sampled enough. A free one that is near its deadline goes on."""
    hits, sampling = state.drawn.tally.hits, state.effort - state.tuning_effort
    if paid:
        return not solutions or hits >= PILOT_HITS or state.batches >= PILOT_JOBS
    if not state.batches:
        return state.effort >= (LONG_PILOT if solutions else SHORT_PILOT)
    if state.batches >= 2 and not state.drawn.count:
        return True
    within_reach = HITS_PER_SOLUTION * solutions <= hits * LONG_PILOT / sampling
    return sampling >= SHORT_PILOT and (state.effort >= LONG_PILOT or not within_reach)


def pilot_jobs(state: RunState, reads_each: int) -> int:
    """The further jobs of this size that a paid run takes to end its pilot, at the rate so far."""
    hits_each = reads_each * (state.hit_rate if state.reads else 1)
    lacking, most = PILOT_HITS - state.drawn.tally.hits, PILOT_JOBS - state.batches
    return most if lacking > most * hits_each else math.ceil(lacking / hits_each)
