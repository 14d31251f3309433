"""Jobs on a frozen layout, each in a gauge of its own."""

import contextlib
import copy
import warnings
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qenum.plugin import Batch, Footprint, JobStatus, Problem, QueuedSampler, Sampler, Setup, Tilter
from qenum_backends.dwave import connection
from qenum_backends.dwave.chip import Chip
from qenum_backends.dwave.jobs import Jobs, Rejection
from qenum_backends.dwave.layout import Layout, Misfit, embeddings_of
from qenum_backends.empty import EmptySampler

if TYPE_CHECKING:
    from qenum_backends.dwave import DWave

_FEWEST_ANNEALS = 100  # Programming the chip costs as much as tens of anneals.
_FEW_COPIES = 4
_FEWEST_TILTED_ANNEALS = 12  # More would mostly repeat a tilt's few solutions.


def prepared(backend: "DWave", problem: Problem, setup: Setup) -> Sampler:
    if not problem.qubo.size:
        return EmptySampler()
    device, frozen = backend.sampler, setup.frozen
    if device is not None and not hasattr(device, "client"):
        chip = Chip.of_stand_in(device, connection.identity_of(device))
        return _StandInSampler(backend, Layout(backend, problem, chip, setup.seed, frozen))
    with contextlib.ExitStack() as resources:
        try:
            if device is None:
                name = connection.name_in(frozen["solver"]) if frozen else backend.solver
                device = connection.connect(name, backend.retries)
                resources.callback(device.client.close)
                solver = device.solver
            else:  # It may have been made before a recalibration, or from Ocean's cache.
                solver = connection.refreshed(device.solver, backend.retries)
            layout = Layout(backend, problem, Chip.of_solver(solver), setup.seed, frozen)
        except (connection.SolverUnavailable, Misfit) as obstacle:
            if not frozen:
                raise
            config = connection.service_settings() if device is None else device.client.config
            return _CollectingSampler(backend, setup, frozen, config, obstacle)
        return _QpuSampler(backend, setup, layout, resources.pop_all())


def cancelled(backend: "DWave", job_ids: Sequence[str]) -> list[str]:
    client = getattr(backend.sampler, "client", None)
    config = connection.service_settings() if client is None else client.config
    with contextlib.closing(Jobs(config, retries=backend.retries, abandon=None)) as jobs:
        return jobs.cancel(job_ids)


class _EmbeddedSampler(Sampler):
    """``tilted`` has a problem for each copy, if its jobs are tilted."""

    notes: list[str]
    tilted: Sequence[Problem] = ()

    def __init__(self, backend: "DWave", settings: Mapping[str, Any]) -> None:
        self._backend, self.notes = backend, []
        self._place(settings)

    def tilter(self, setup: Setup) -> Tilter:
        other = copy.copy(self)
        other._make_room_for_tilts(None if setup.frozen is None else dict(setup.frozen))
        if other.reads_step < _FEW_COPIES and self._backend.tilt:
            self.notes.append(
                "A job has room for few tilts, which makes them dear, since each copy of the "
                "problem holds one. Allow more copies if they fit, or pass tilt=0."
            )
        added = {k: v for k, v in other.settings.items() if v != self.settings.get(k)}
        return _CopyTilter(other, added)

    @abstractmethod
    def _make_room_for_tilts(self, added: dict[str, Any] | None) -> None:
        """``added`` are the settings by which it did so before."""

    def _place(self, settings: Mapping[str, Any]) -> None:
        self.settings, self._embeddings = settings, embeddings_of(self._backend, settings)
        self.reads_step = self._embeddings.copies
        self.min_reads = _FEWEST_ANNEALS * self.reads_step
        self.footprint = Footprint(sum(map(len, settings["chains"])), self._embeddings.longest)


class _CopyTilter(Tilter):
    """Gives each copy on the chip a tilt of its own."""

    min_reads = _FEWEST_TILTED_ANNEALS

    def __init__(self, sampler: _EmbeddedSampler, settings: Mapping[str, Any]) -> None:
        self._sampler, self.settings, self.per_batch = sampler, settings, sampler.reads_step
        sampler.min_reads = self.min_reads * self.per_batch

    def under(self, problems: Sequence[Problem]) -> Sampler:
        self._sampler.tilted = problems
        return self._sampler


class _LaidOutSampler(_EmbeddedSampler):
    """One that has a chip to send jobs to."""

    def _lay_out(self, layout: Layout) -> None:
        self._place(layout.settings)
        self._layout, self.max_reads = layout, layout.max_reads

    def qpu_seconds(self, reads: int) -> float:
        return self._layout.qpu_seconds(reads)

    def _make_room_for_tilts(self, added: dict[str, Any] | None) -> None:
        try:
            self._lay_out(self._layout.for_tilts(added))
        except Misfit:  # A copy has lost a qubit. A job that is pending still has the old ones.
            before = embeddings_of(self._backend, {**self.settings, **(added or {})})
            self._lay_out(self._layout.for_tilts(None))
            self._embeddings = before


class _JobSampler(_EmbeddedSampler, QueuedSampler):
    def __init__(
        self, backend: "DWave", setup: Setup, settings: Mapping[str, Any], config: Any
    ) -> None:
        super().__init__(backend, settings)
        self._run_id, self.timeout = setup.run_id, backend.timeout
        self._jobs = Jobs(config, retries=backend.retries, abandon=backend.abandon)

    def statuses(self, job_ids: Sequence[str]) -> list[JobStatus]:
        return self._jobs.statuses(job_ids)

    def find(self, seed: int) -> str | None:
        return self._jobs.find(self._label(seed))

    def fetch(self, job_id: str, seed: int) -> Batch:
        chains, first = self._embeddings.of(seed), self.settings["solver"]
        self.wait(job_id)
        answer = self._jobs.fetch(job_id, chains.qubits)
        if answer.solver not in (None, first):
            self.notes.append(
                f"The solver was recalibrated. Reads from {first} and {answer.solver} are pooled, "
                "on the same embedding, although their odds may differ."
            )
        return chains.batch(answer.reads, seed, answer.seconds, job_id, tilted=bool(self.tilted))

    def close(self) -> None:
        self._jobs.close()

    def _label(self, seed: int) -> str:
        return f"qenum {self._run_id} {seed}"


class _QpuSampler(_JobSampler, _LaidOutSampler):
    def __init__(
        self, backend: "DWave", setup: Setup, layout: Layout, resources: contextlib.ExitStack
    ) -> None:
        super().__init__(backend, setup, layout.settings, layout.chip.solver.client.config)
        self._resources, self.notes, self.warnings = resources, layout.notes, layout.warnings
        self._lay_out(layout)

    def submit(self, reads: int, seed: int) -> str:
        try:
            return self._send(reads, seed)
        except (Rejection, connection.Refusal):
            solver = connection.refreshed(self._layout.chip.solver, self._backend.retries)
            if str(solver.identity) == self._layout.chip.identity:
                raise
        self._layout = self._layout.on(Chip.of_solver(solver))
        return self._send(reads, seed)

    def close(self) -> None:
        super().close()
        self._resources.close()

    def _send(self, reads: int, seed: int) -> str:
        layout, self._embeddings = self._layout, self._layout.embeddings
        model, parameters = layout.gauged(seed, self.tilted), layout.job_parameters(reads, seed)
        return self._jobs.submit(layout.chip.solver, model, parameters, self._label(seed))


class _CollectingSampler(_JobSampler):
    """For a resumed run that its solver can no longer serve: a paid job can still be fetched."""

    def __init__(
        self,
        backend: "DWave",
        setup: Setup,
        settings: Mapping[str, Any],
        config: Any,
        obstacle: Exception,
    ) -> None:
        super().__init__(backend, setup, settings, config)
        self._obstacle = obstacle

    def submit(self, reads: int, seed: int) -> str:
        raise self._obstacle

    def _make_room_for_tilts(self, added: dict[str, Any] | None) -> None:
        if added is None:
            raise self._obstacle
        self._place({**self.settings, **added})


class _StandInSampler(_LaidOutSampler):
    """For a structured sampler with no service behind it, such as Ocean's ``MockDWaveSampler``."""

    def __init__(self, backend: "DWave", layout: Layout) -> None:
        super().__init__(backend, layout.settings)
        self.notes, self.warnings = layout.notes, layout.warnings
        self._lay_out(layout)

    def draw(self, reads: int, seed: int) -> Batch:
        layout, device = self._layout, self._backend.sampler
        chains = layout.embeddings.of(seed)
        offered = {**layout.job_parameters(reads, seed), "seed": seed}
        parameters = {name: value for name, value in offered.items() if name in device.parameters}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*not mocked")
            sampleset = device.sample(layout.gauged(seed, self.tilted), **parameters)
        record, info = sampleset.record, sampleset.info
        columns = [sampleset.variables.index(qubit) for qubit in chains.qubits]
        bits = np.repeat(record.sample[:, columns] > 0, record.num_occurrences, axis=0)
        seconds = info.get("timing", {}).get("qpu_access_time", 0) / 1e6
        job_id, is_tilted = info.get("problem_id"), bool(self.tilted)
        return chains.batch(bits.astype(np.uint8), seed, seconds, job_id, tilted=is_tilted)
