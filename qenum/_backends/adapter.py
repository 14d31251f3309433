"""Use any dimod sampler as a backend, without trusting that it samples."""

import dataclasses
import inspect
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from qenum._arguments import checked_tilt, one_of
from qenum._arithmetic.quadratic import Rows
from qenum._arithmetic.ties import under
from qenum._backends import held_qpus
from qenum._backends.contract import Backend, Batch, Sampler, Setup, Usage
from qenum._backends.tailoring import is_set_up_for
from qenum._errors import InputError, InputTypeError
from qenum._problems.base import Problem
from qenum._problems.states import pack

_SOLVERS = {"ExactSolver", "PlanarGraphSolver", "TreeDecompositionSolver"}
_SUSPICIOUS_READS = 8
_DISGUISES = 12
_QPU_JOBS = 8
_WORKFLOW_JOBS, _WORKFLOW_ANNEALS = 4, 100
"""A first guess at what one read of a hybrid workflow takes."""


def from_sampler(
    sampler: Any, *, paid: bool | None = None, tilt: float | str = 0, **parameters: Any
) -> Backend:
    """Make a backend of a dimod sampler. Needed only for these options.

    Args:
        sampler: Any ``dimod.Sampler``. It is given ``num_reads`` and ``seed`` if it takes them.
        paid: Whether reads cost money. By default, true of samplers that use a cloud client.
        tilt: The size of the random fields that bring out suppressed optima, or "auto".
        parameters: Passed to every call of ``sample``.
    """
    if isinstance(sampler, type):
        raise InputTypeError(f"pass a sampler, not its class: {sampler.__name__}()")
    accepted = _accepted(sampler)
    if tilt and "tilt" in accepted:  # The sampler's own parameter had the name first.
        parameters["tilt"], tilt = tilt, 0
    for name in parameters:
        if name in ("num_reads", "seed"):
            raise InputError(
                f"qenum sets {name} anew for each batch; use max_reads or its own seed"
            )
        one_of(f"{type(sampler).__name__} parameter", name, sorted(accepted))
    if paid is None:
        paid = bool(held_qpus.cloud_samplers(sampler, *parameters.values()))
        paid |= _makes_a_qpu(sampler, parameters)
    if parameters.get("num_spin_reversal_transforms", 1) > 1:
        raise InputError("several transforms in one call hide its cost; each batch gets its own")
    if len(parameters.get("anneal_schedules", ())) > 1:
        raise InputError("several schedules in one call link its reads and hide its cost; pass one")
    if not parameters.get("reinitialize_state", True):
        raise InputError("reinitialize_state must stay on: reads must not depend on each other")
    if checked_tilt(tilt) and not _takes_fields(parameters):
        raise InputError(
            "with fast_anneal, or with auto_scale off, a QPU could refuse a tilt. Leave out tilt, "
            "or use backend 'dwave', which keeps it within range"
        )
    return _Adapter(sampler, parameters, paid, tilt)


class _Adapter(Backend):
    name = "dimod"

    def __init__(
        self, sampler: Any, parameters: dict[str, Any], paid: bool, tilt: float | str
    ) -> None:
        self._sampler, self._parameters, self._paid, self._tilt = sampler, parameters, paid, tilt

    @property
    def tilt_size(self) -> float | str | None:
        return self._tilt if _takes_fields(self._parameters) else None

    @property
    def paid(self) -> bool:
        return self._paid

    @property
    def min_jobs(self) -> int:
        """Not for a hybrid workflow, each of whose reads takes jobs of its own."""
        qpus = held_qpus.cloud_samplers(self._sampler)
        return _QPU_JOBS if any(layer in qpus for layer in _layers(self._sampler)) else 1

    def encodes(self, problem: Problem) -> bool:
        return not is_set_up_for(problem, list(_layers(self._sampler)), self._parameters)

    def options(self) -> dict[str, Any]:
        layers = list(_layers(self._sampler))
        return {
            "sampler": " > ".join(type(layer).__name__ for layer in layers),
            "solver": _solver_in(layers),
            **({"tilt": self._tilt} if self._tilt else {}),
            **self._parameters,
        }

    def prepare(self, problem: Problem, setup: Setup = Setup()) -> Sampler:
        return _AdaptedSampler(problem, self._sampler, self._parameters, self._paid, setup)


class _AdaptedSampler(Sampler):
    notes: list[str]
    min_reads = 16
    max_reads = 1000

    def __init__(
        self, problem: Problem, sampler: Any, parameters: dict[str, Any], paid: bool, setup: Setup
    ) -> None:
        self._problem, self._sampler, self._paid = problem, sampler, paid
        self._width = problem.qubo.size  # Builds the QUBO now, so that a refusal is bad input.
        self._accepted = _accepted(sampler)
        raw = {"answer_mode": "raw"} if "answer_mode" in self._accepted else {}
        self._parameters: dict[str, Any] = raw | parameters
        self._seen: set[bytes] = set()
        self._reads, self._own_qpu, self.notes = 0, None, []
        layers = list(_layers(sampler))
        self._is_solver = any(
            kind.__name__ in _SOLVERS for layer in layers for kind in type(layer).__mro__
        )
        if _makes_a_qpu(sampler, parameters):  # One that it made for itself could not be metered.
            from dwave.system import DWaveSampler

            self._own_qpu = self._parameters["qpu_sampler"] = DWaveSampler()
        self._qpus = held_qpus.cloud_samplers(sampler, *self._parameters.values())
        self._is_workflow = any(qpu not in layers for qpu in self._qpus)
        self.reads_step = math.prod(map(_copies_in, layers))
        if paid:
            self.min_reads = 1 if self._is_workflow else 100 * self.reads_step
        if self._qpus:
            self._meet_qpu(setup)
        self.max_reads *= self.reads_step
        held = [*layers, *self._qpus]
        if any((getattr(each, "properties", None) or {}).get("simulated") is True for each in held):
            self.notes.append("Simulated: these reads came from a stand-in, not from a QPU.")

    def qpu_seconds(self, reads: int) -> float:
        """The last bill corrects this, if it proves too low."""
        if not self._qpus:
            return 0.0
        if self._is_workflow:
            anneals = self._parameters.get("qpu_reads", _WORKFLOW_ANNEALS)
            return reads * _WORKFLOW_JOBS * self._prices.seconds(anneals)
        return self._prices.seconds(math.ceil(reads / self.reads_step))

    def draw(self, reads: int, seed: int) -> Batch:
        if not self._width:  # Samplers differ on an empty model, and a QPU would bill for it.
            return Batch(np.zeros((reads, 0), dtype=np.uint8))
        asked = math.ceil(reads / self.reads_step)
        with held_qpus.overheard(self._qpus) as answers:
            sampleset = self._sample(self._problem.bqm(), asked, seed)
            job_id = sampleset.info.get("problem_id")  # Waits for the answer.
        seconds = sum(map(held_qpus.billed_seconds, answers or [sampleset]))
        usage = Usage(seconds or self.qpu_seconds(reads), job_id)
        batch = Batch.from_sampleset(sampleset, self._problem, usage=usage)
        if self._paid and "num_reads" in self._accepted:  # A composite may multiply its reads.
            self.reads_step = max(self.reads_step, _size_of(batch) // asked)
        if self._qpus and (first := self.settings.get("solver")) not in (None, self._solver):
            self.notes.append(f"Reads from {first} and {self._solver} are pooled.")
        name = type(self._sampler).__name__
        if self._is_solver:
            flaw = f"{name} lists solutions rather than drawing them at random"
            return dataclasses.replace(batch, flaw=flaw)
        if self._problem.untilted is self._problem and self._has_just_proved_constant(batch):
            others = self._rivals_of(batch.rows[:1], seed)
            if len(others):
                return Batch(
                    np.concatenate([batch.rows[:1], others]),
                    np.concatenate([[_size_of(batch)], np.ones(len(others), dtype=np.int64)]),
                    usage,
                    flaw=f"{name} gave one state every time although others are as good. "
                    "It is deterministic, or has a fixed seed",
                )
        return batch

    def close(self) -> None:
        if self._own_qpu is not None:
            self._own_qpu.close()

    def _meet_qpu(self, setup: Setup) -> None:
        timed = self._parameters.get("qpu_params") or self._parameters
        self._prices = held_qpus.Prices(self._qpus[0], timed, self._problem)
        if not self._is_workflow:
            self.max_reads = self._prices.most_anneals(self.max_reads)
        if "num_reads" not in self._accepted:
            self.min_reads = self.max_reads = 1
        if {"initial_state", "initial_states", "anneal_schedules"} & set(timed):
            self.notes.append(
                "Reverse annealing: reads share their starts, so solutions far from those may "
                "never be drawn, which calibration cannot see."
            )
        self.settings = {"solver": self._solver} if setup.frozen is None else setup.frozen
        self.notes.append("A job lost in flight is bought again; backend 'dwave' avoids that.")

    @property
    def _solver(self) -> str | None:
        return _solver_in(self._qpus)

    def _sample(self, bqm: Any, reads: int, seed: int) -> Any:
        offered = {"num_reads": reads, "seed": seed}
        taken = {name: value for name, value in offered.items() if name in self._accepted}
        return self._sampler.sample(bqm, **taken, **self._parameters)

    def _has_just_proved_constant(self, batch: Batch) -> bool:
        if len(self._seen) > 1 or self._reads >= _SUSPICIOUS_READS:
            return False
        self._seen.update(pack(batch.rows))
        self._reads += _size_of(batch)
        return len(self._seen) == 1 and self._reads >= _SUSPICIOUS_READS

    def _rivals_of(self, state: Rows, seed: int) -> Rows:
        """Other solutions as good as ``state``.

        One answer every time is innocent only if there are none. They are sought among its
        neighbours and its mirror image and, where that is free, by posing the problem in disguise.
        """
        problem, rng = self._problem, np.random.default_rng(seed)
        width = state.shape[1]
        flips = np.eye(min(width, 2048), width, dtype=np.uint8)
        candidates = [state, state ^ flips, 1 - state]
        if not self._paid and "initial_states" not in self._parameters:
            candidates += [self._in_disguise(rng) for _ in range(_DISGUISES)]
        rows = np.concatenate(candidates)
        feasible, costs, errors = problem.assess(rows)
        as_good = feasible & feasible[0] & under(int(costs[0]) + int(errors[0]), costs, errors)
        different = (problem.canonical(rows) != problem.canonical(state)).any(axis=1)
        return np.unique(rows[as_good & different], axis=0)

    def _in_disguise(self, rng: np.random.Generator) -> Rows:
        bqm = self._problem.bqm()
        flips = rng.integers(2, size=self._width, dtype=np.uint8)
        for position in np.flatnonzero(flips):
            bqm.flip_variable(bqm.variables[position])
        sampleset = self._sample(bqm, 1, int(rng.integers(2**31)))
        rows = Batch.from_sampleset(sampleset, self._problem).rows[:1]
        return rows ^ flips[: rows.shape[1]]


def _size_of(batch: Batch) -> int:
    return len(batch.rows) if batch.counts is None else int(batch.counts.sum())


def _accepted(sampler: Any) -> set[str]:
    """What it declares, and what its methods name: ``RandomSampler`` takes an undeclared seed."""
    signature = list(inspect.signature(sampler.sample).parameters.values())[1:]
    named = {p.name for p in signature if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    return named | set(getattr(sampler, "parameters", None) or ())


def _takes_fields(parameters: dict[str, Any]) -> bool:
    for_qpu = parameters.get("qpu_params") or parameters
    return bool(for_qpu.get("auto_scale", True) and not for_qpu.get("fast_anneal"))


def _makes_a_qpu(sampler: Any, parameters: dict[str, Any]) -> bool:
    """Whether a sampler makes its own QPU, as ``KerberosSampler`` does unless given one."""
    return "qpu_sampler" in _accepted(sampler) and parameters.get("qpu_sampler") is None


def _copies_in(layer: Any) -> int:
    """How many reads a composite that tiles the chip makes of each anneal."""
    return int(getattr(layer, "num_embeddings", None) or getattr(layer, "num_tiles", None) or 1)


def _solver_in(samplers: list[Any]) -> str | None:
    solvers = [getattr(getattr(each, "solver", None), "identity", None) for each in samplers]
    return next((str(solver) for solver in solvers if solver), None)


def _layers(sampler: Any) -> Iterator[Any]:
    yield sampler
    # DWaveCliqueSampler is no composite, but holds its QPU as a child all the same.
    for child in getattr(sampler, "children", None) or filter(
        None, [getattr(sampler, "child", None)]
    ):
        yield from _layers(child)
