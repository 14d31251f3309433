"""What it would take to finish a run, and what to do if that is out of reach."""

import math
from typing import NamedTuple

from qenum._exact.engine import SECOND
from qenum._rule.kappa import PILOT_HITS, KappaRule
from qenum._rule.status import Status
from qenum._run.state import RunState
from qenum_text import duration, rough

HOPELESS = "More reads will not help much."

_HOPELESS_EFFORT, _HOPELESS_QPU_SECONDS = 7 * 86_400 * SECOND, 3600
_RARE_HITS, _FAR = 1e-3, 100


class ReadsForecast(NamedTuple):
    """The reads that a run still needs: only a lower bound if none has reached the best cost."""

    reads: int
    is_far: bool
    is_hopeless: bool
    needs: str
    remedy: str

    def __str__(self) -> str:
        if self.is_hopeless:
            return f"{self.needs} {HOPELESS} {self.remedy}"
        return f"{self.needs} {self.remedy}" if self.is_far else self.needs


def forecast_of(status: Status, state: RunState, rule: KappaRule) -> ReadsForecast | None:
    """The forecast, or None where the reads give nothing to go by."""
    if status.best is None or not state.reads or state.flaw is not None or status.met:
        return None
    if status.awaits_challenge or (rule.counts_tilts and not state.tilts_of["tilted"]):
        return None
    has_rate = math.isfinite(status.to_finish)
    reads = max(math.ceil(status.to_finish if has_rate else PILOT_HITS * state.all_reads), 1)
    qpu_seconds = reads * state.qpu_seconds_per_read
    effort = reads * (state.effort - state.tuning_effort) / state.all_reads
    amount = f"{rough(reads)} more {'read' if reads == 1 else 'reads'}"
    if qpu_seconds:
        amount += f", or {duration(qpu_seconds)} of QPU time"
    needs = f"At this rate it needs about {amount}, and more if rarer solutions turn up."
    if not has_rate and status.hits:
        needs = f"Some solutions known have never been drawn, so it needs at least {amount}."
    elif not has_rate:
        needs = f"No read has reached the best cost known, so it needs at least {amount}."
    hopeless = qpu_seconds > _HOPELESS_QPU_SECONDS if qpu_seconds else effort > _HOPELESS_EFFORT
    is_far = reads > _FAR * max(state.all_reads, PILOT_HITS) or _is_too_cold(status, rule)
    return ReadsForecast(reads, is_far, hopeless, needs, _remedy(status, state, rule))


def _is_too_cold(status: Status, rule: KappaRule) -> bool:
    """Whether some of the n best are still undrawn, long after the rest have shown up."""
    return rule.n_best > 1 and math.isinf(status.ratio) and status.hits > _FAR * status.found


def _remedy(status: Status, state: RunState, rule: KappaRule) -> str:
    record = status.recombination
    if state.all_reads * _RARE_HITS > status.hits and (
        record is not None or rule.ratio is not None
    ):
        return (
            "The sampler too seldom reaches the best cost: try longer anneals or another backend."
        )
    if _is_too_cold(status, rule):
        return (
            "The sampler never draws some of the n best, as happens when every read ends in a "
            "local minimum: try a warmer or shorter anneal, or backend 'anneal'."
        )
    if rule.ratio is not None:
        return (
            "A given ratio, or a sampler known to be fair, asks for many hits on every solution. "
            "Lower the ratio if you can. Without either, recombination needs far fewer."
        )
    if record is None:
        return "Recombination needs far fewer: pass recombine=True, or --recombine."
    if record.rule == "solutions":
        return (
            "The solutions differ too widely to recombine within the budget: raise verify_budget."
        )
    return (
        "Some difference between optima is very rare: try another backend, or more verify_budget."
    )
