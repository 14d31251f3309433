"""Jobs on a frozen layout, each in a gauge of its own."""

import contextlib
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from qenum.plugin import Batch, Footprint, Problem, RemoteSampler, Sampler, Setup
from qenum_backends.dwave import connection
from qenum_backends.dwave.chip import Chip
from qenum_backends.dwave.jobs import Jobs, Rejection
from qenum_backends.dwave.layout import Layout, Misfit, embeddings_of
from qenum_backends.empty import EmptySampler

if TYPE_CHECKING:
    from qenum_backends.dwave import DWave

_FEWEST_ANNEALS = 100  # Programming the chip costs as much as tens of anneals.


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


class _EmbeddedSampler(Sampler):
    notes: list[str]

    def __init__(self, backend: "DWave", settings: Mapping[str, Any]) -> None:
        self.settings, self.notes = settings, []
        self._embeddings = embeddings_of(backend, settings)
        self.reads_step = self._embeddings.copies
        self.min_reads = _FEWEST_ANNEALS * self.reads_step
        self.footprint = Footprint(sum(map(len, settings["chains"])), self._embeddings.longest)


class _JobSampler(_EmbeddedSampler, RemoteSampler):
    def __init__(
        self, backend: "DWave", setup: Setup, settings: Mapping[str, Any], config: Any
    ) -> None:
        super().__init__(backend, settings)
        self._run_id = setup.run_id
        self._jobs = Jobs(
            config, timeout=backend.timeout, retries=backend.retries, abandon=backend.abandon
        )

    def find(self, seed: int) -> str | None:
        return self._jobs.find(self._label(seed))

    def fetch(self, job_id: str, seed: int) -> Batch:
        chains, first = self._embeddings.of(seed), self.settings["solver"]
        answer = self._jobs.fetch(job_id, chains.qubits)
        if answer.solver not in (None, first):
            self.notes.append(
                f"The solver was recalibrated. Reads from {first} and {answer.solver} are pooled, "
                "on the same embedding, although their odds may differ."
            )
        return chains.batch(answer.reads, seed, answer.seconds, job_id)

    def close(self) -> None:
        self._jobs.close()

    def _label(self, seed: int) -> str:
        return f"qenum {self._run_id} {seed}"


class _QpuSampler(_JobSampler):
    def __init__(
        self, backend: "DWave", setup: Setup, layout: Layout, resources: contextlib.ExitStack
    ) -> None:
        super().__init__(backend, setup, layout.settings, layout.chip.solver.client.config)
        self._layout, self._resources, self._retries = layout, resources, backend.retries
        self.max_reads, self.notes, self.warnings = layout.max_reads, layout.notes, layout.warnings

    def qpu_seconds(self, reads: int) -> float:
        return self._layout.qpu_seconds(reads)

    def submit(self, reads: int, seed: int) -> str:
        try:
            return self._send(reads, seed)
        except (Rejection, connection.Refusal):
            solver = connection.refreshed(self._layout.chip.solver, self._retries)
            if str(solver.identity) == self._layout.chip.identity:
                raise
        self._layout = self._layout.on(Chip.of_solver(solver))
        return self._send(reads, seed)

    def close(self) -> None:
        super().close()
        self._resources.close()

    def _send(self, reads: int, seed: int) -> str:
        layout = self._layout
        parameters = layout.job_parameters(reads, seed)
        return self._jobs.submit(
            layout.chip.solver, layout.gauged(seed), parameters, self._label(seed)
        )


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


class _StandInSampler(_EmbeddedSampler):
    """For a structured sampler with no service behind it, such as Ocean's ``MockDWaveSampler``."""

    def __init__(self, backend: "DWave", layout: Layout) -> None:
        super().__init__(backend, layout.settings)
        self._layout, self._device = layout, backend.sampler
        self.max_reads, self.notes, self.warnings = layout.max_reads, layout.notes, layout.warnings

    def qpu_seconds(self, reads: int) -> float:
        return self._layout.qpu_seconds(reads)

    def draw(self, reads: int, seed: int) -> Batch:
        layout, device, chains = self._layout, self._device, self._embeddings.of(seed)
        offered = {**layout.job_parameters(reads, seed), "seed": seed}
        parameters = {name: value for name, value in offered.items() if name in device.parameters}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*not mocked")
            sampleset = device.sample(layout.gauged(seed), **parameters)
        record, info = sampleset.record, sampleset.info
        columns = [sampleset.variables.index(qubit) for qubit in chains.qubits]
        bits = np.repeat(record.sample[:, columns] > 0, record.num_occurrences, axis=0)
        seconds = info.get("timing", {}).get("qpu_access_time", 0) / 1e6
        return chains.batch(bits.astype(np.uint8), seed, seconds, info.get("problem_id"))
