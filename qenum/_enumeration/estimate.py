"""Quote the price of a run, and spend nothing."""

import contextlib
import dataclasses
import functools
import math
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple, Unpack

import numpy as np

from qenum._arguments import whole_number
from qenum._backends.contract import Batch, Sampler, Setup
from qenum._backends.registry import as_backend, refusals_of
from qenum._enumeration.goal import rule_for
from qenum._enumeration.options import Options, limits_in, settings_in, with_defaults
from qenum._enumeration.result import Result
from qenum._enumeration.running import enumerated
from qenum._enumeration.tilting import PILOT_READS, pilot_batches
from qenum._errors import InputError, QenumWarning, warn
from qenum._output.documents import estimate_json
from qenum._output.quote import quote
from qenum._problems.base import Problem
from qenum._records.estimate import EstimateRecord, Forecast
from qenum._repair.repairer import checked_repair
from qenum._rule.kappa import COUNTLESS, PILOT_HITS, USUAL_RATIO, KappaRule
from qenum._rule.tilts import TiltRule
from qenum._run import stages
from qenum._run.planning import (
    Round,
    batch_sizes,
    has_queue,
    reads_per_tilt,
    smallest_batch,
    wave_sizes,
)
from qenum._run.progress import Progress
from qenum._run.scoring import Scorer
from qenum._run.seeds import Seeds, chosen_seed
from qenum._run.tilting import TiltedSamplers

_HIT_RATES = (1, 0.1, 0.01, 0.001, 0.0001)
_HITS_KEPT_BY_TILTS = 0.6
_LOCAL_SECONDS = 10
_SHAPING_THE_COUNT = ("epsilon", "max_solutions", "verify_budget")
_STAGES = 4


@dataclass(frozen=True, repr=False)
class Estimate(EstimateRecord):
    """What a run would take. Printing it gives a summary; docs/api.md lists the fields."""

    def to_json(self) -> str:
        return estimate_json(self)

    def __repr__(self) -> str:
        return quote(self)


def estimate(
    problem: Any, backend: Any, *, solutions: int | None = None, **options: Unpack[Options]
) -> Estimate:
    """Say what :func:`enumerate_optima` would take with these arguments, and spend nothing.

    The problem is embedded or transpiled, but no job is sent and no journal is opened. The exact
    engines and the local annealer get up to ten seconds, to count the solutions.

    Args:
        solutions: How many you expect, in place of that count.
    """
    given = with_defaults(options, "solutions")
    if given["samples"] is not None:
        raise InputError("recorded samples cost nothing; leave them out of an estimate")
    backend = as_backend(backend)
    model, problem = problem, stages.for_backend(stages.stated(problem), backend)
    settings, seed = settings_in(given, problem, backend), chosen_seed(given["seed"])
    limits = limits_in(given, backend)
    solutions = None if solutions is None else whole_number("solutions", solutions)
    repair = checked_repair(given["repair"], problem)

    with contextlib.ExitStack() as opened:
        with contextlib.closing(Progress(given["progress"])) as bar:
            bar.show("encoding", 0, _STAGES)
            encoding = stages.encoding_for(problem, backend, model)
            scorer = Scorer(problem, encoding)
            posed, info = scorer.posed, None if encoding is None else encoding.info
            setup = Setup(Seeds(seed).of("setup"), dry_run=True)
            rehearsal = _Rehearsal(posed, setup, paid=backend.paid)
            setup = dataclasses.replace(setup, trial=rehearsal.trial)
            bar.show(f"preparing {backend.name}", 1, _STAGES)
            with refusals_of(backend):
                sampler = opened.enter_context(contextlib.closing(backend.prepare(posed, setup)))
            rule = rule_for(problem, settings, fair=stages.is_fair(sampler, posed) and not repair)
            bar.show("making room for tilts", 2, _STAGES)
            tilted = TiltedSamplers(backend, sampler, setup, scorer) if rule.counts_tilts else None
            bar.show("counting solutions", 3, _STAGES)
            result = _counted_locally(problem, given, min(limits.max_seconds, _LOCAL_SECONDS), seed)
        count = min(solutions or result.solution_set.count, COUNTLESS)
        ratio = rule.ratio or (USUAL_RATIO if count > 1 else 1)
        priced = sampler.imitated() or sampler
        hits, reads = rule.deadline_at(max(count, 1), ratio), smallest_batch(priced)
        footprint, fewest = sampler.footprint, 1 if rule.ratio else backend.min_jobs
        in_waves = rule if has_queue(priced, paid=backend.paid or priced is not sampler) else None
        jobs = functools.partial(_untilted_jobs, priced, hits, fewest, in_waves=in_waves)
        tilts = per_job = 0
        if tilted is not None:
            hits = PILOT_HITS
            tilts, per_job = TiltRule.of(rule).likely_tilts(max(count, 1)), tilted.per_batch
            jobs = functools.partial(_tilted_jobs, sampler, tilted, tilts, backend.min_jobs)
        doubts = [*([info.warning] if info and info.warning else []), *sampler.warnings]
        for warning in doubts if backend.paid else sampler.warnings:
            warn(warning)
        return Estimate(
            problem=problem.info,
            backend=backend.name,
            qubits=footprint and footprint.qubits,
            longest_chain=footprint and footprint.longest_chain,
            depth=footprint and footprint.depth,
            copies=sampler.reads_step,
            reads_per_job=reads,
            qpu_seconds_per_job=priced.qpu_seconds(reads),
            tuning_qpu_seconds=rehearsal.qpu_seconds,
            max_qpu_seconds=limits.max_qpu_seconds,
            solutions=count,
            solutions_basis="given" if solutions else "proved" if result.proved_by else "seen",
            proved_by=result.proved_by,
            ratio=ratio,
            hits=hits,
            forecasts=[_forecast(rate, jobs(rate), rehearsal) for rate in _HIT_RATES],
            notes=list(sampler.notes),
            warnings=doubts,
            encoding=info,
            tilts=tilts,
            tilts_per_job=per_job,
            two_qubit_gates=footprint and footprint.two_qubit_gates,
            fidelity=footprint and footprint.fidelity,
            prices="unknown" if backend.read_budget else "own" if priced is sampler else "imitated",
        )


def _counted_locally(problem: Problem, options: Options, seconds: float, seed: int) -> Result:
    kept = {k: v for k, v in options.items() if k in _SHAPING_THE_COUNT}
    local = with_defaults({**kept, "seed": seed, "max_seconds": seconds, "progress": False})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QenumWarning)  # They would be about this run alone.
        return enumerated(problem, "anneal", local, with_pilot=False)


class _Rehearsal:
    """Answers paid and quantum trials with random reads, and adds up what they would cost."""

    def __init__(self, problem: Problem, setup: Setup, *, paid: bool) -> None:
        self._problem, self._rng, self.qpu_seconds = problem, np.random.default_rng(0), 0.0
        self._draw, self._paid = setup.trials(), paid

    def trial(self, sampler: Sampler, reads: int) -> Batch:
        if not self._paid and sampler.footprint is None:
            return self._draw(sampler, reads)
        self.qpu_seconds += (sampler.imitated() or sampler).qpu_seconds(reads)
        return Batch(self._rng.integers(2, size=(reads, self._problem.qubo.size), dtype=np.uint8))


class _Jobs(NamedTuple):
    """Some jobs of one size."""

    sampler: Sampler
    reads: int
    number: int


def _untilted_jobs(
    sampler: Sampler, hits: float, fewest: int, hit_rate: float, in_waves: KappaRule | None = None
) -> list[_Jobs]:
    """``in_waves`` is the rule of a run that sends them so."""
    total = math.ceil(hits / hit_rate)
    sizes = (
        wave_sizes(total, fewest, sampler, in_waves) if in_waves else batch_sizes(total, sampler)
    )
    sizes[smallest_batch(sampler)] += max(fewest - sizes.total(), 0)
    return [_Jobs(sampler, reads, number) for reads, number in sizes.items()]


def _tilted_jobs(
    sampler: Sampler, tilted: TiltedSamplers, tilts: int, fewest: int, hit_rate: float
) -> list[_Jobs]:
    """With those of the untilted pilot."""
    pilot_hits = min(PILOT_HITS, PILOT_READS * hit_rate)
    pilot = _untilted_jobs(sampler, pilot_hits, pilot_batches(fewest), hit_rate)
    drawing, reads = tilted.for_round(Round(reads_per_tilt(hit_rate), 1, "tilted"), 0)
    with_hits = 1 - (1 - _HITS_KEPT_BY_TILTS * hit_rate) ** (reads / tilted.per_batch)
    number = math.ceil(tilts / with_hits / tilted.per_batch)
    return [*pilot, _Jobs(drawing, reads, max(number, fewest - sum(each.number for each in pilot)))]


def _forecast(hit_rate: float, jobs: list[_Jobs], rehearsal: _Rehearsal) -> Forecast:
    seconds = sum(number * sampler.qpu_seconds(reads) for sampler, reads, number in jobs)
    reads, number = (
        sum(each.reads * each.number for each in jobs),
        sum(each.number for each in jobs),
    )
    return Forecast(hit_rate, reads, number, rehearsal.qpu_seconds + seconds)
