"""Jobs on one embedding, each in a gauge of its own."""

import contextlib
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from qenum.plugin import Batch, Problem, RemoteSampler, Sampler, Setup
from qenum_backends.dwave import connection
from qenum_backends.dwave.chains import Chains
from qenum_backends.dwave.jobs import Jobs
from qenum_backends.dwave.layout import Layout
from qenum_backends.empty import EmptySampler

if TYPE_CHECKING:
    from qenum_backends.dwave import DWave

_FEWEST_READS = 100  # Programming the chip costs as much as tens of reads.
_SIMULATED = ("Simulated: these reads came from a stand-in, not from a QPU.",)


def prepared(backend: "DWave", problem: Problem, setup: Setup) -> Sampler:
    if not problem.qubo.size:
        return EmptySampler()
    with contextlib.ExitStack() as resources:
        device = backend.sampler
        if device is None:
            solver = setup.frozen["solver"] if setup.frozen else backend.solver
            try:
                device = connection.connect(solver, backend.retries)
            except connection.SolverUnavailable as obstacle:
                if not setup.frozen:
                    raise
                return _CollectingSampler(backend, setup, setup.frozen, obstacle)
            resources.callback(device.client.close)
        layout = Layout(backend, problem, setup, device)
        if not hasattr(device, "client"):
            return _StandInSampler(layout)
        return _QpuSampler(backend, setup, layout, resources.pop_all())


class _JobSampler(RemoteSampler):
    min_reads = _FEWEST_READS

    def __init__(
        self, backend: "DWave", setup: Setup, settings: Mapping[str, Any], config: Any
    ) -> None:
        self.settings, self._run_id = settings, setup.run_id
        self._chains = Chains(settings["chains"], vote=backend.chain_breaks == "vote")
        self._jobs = Jobs(
            config, timeout=backend.timeout, retries=backend.retries, abandon=backend.abandon
        )

    def find(self, seed: int) -> str | None:
        return self._jobs.find(self._label(seed))

    def fetch(self, job_id: str, seed: int) -> Batch:
        reads, seconds = self._jobs.fetch(job_id, self._chains.qubits)
        return self._chains.batch(reads, seed, seconds, job_id)

    def close(self) -> None:
        self._jobs.close()

    def _label(self, seed: int) -> str:
        return f"qenum {self._run_id} {seed}"


class _QpuSampler(_JobSampler):
    def __init__(
        self, backend: "DWave", setup: Setup, layout: Layout, resources: contextlib.ExitStack
    ) -> None:
        super().__init__(backend, setup, layout.settings, layout.device.client.config)
        self._layout, self._resources, self.max_reads = layout, resources, layout.max_reads
        self.notes = _SIMULATED if layout.device.properties.get("simulated") else ()

    def qpu_seconds(self, reads: int) -> float:
        return self._layout.qpu_seconds(reads)

    def submit(self, reads: int, seed: int) -> str:
        layout = self._layout
        return self._jobs.submit(
            layout.device.solver,
            layout.gauged(seed),
            layout.job_parameters(reads),
            self._label(seed),
        )

    def close(self) -> None:
        super().close()
        self._resources.close()


class _CollectingSampler(_JobSampler):
    """For a resumed run whose solver has gone: a job already paid for can still be fetched."""

    def __init__(
        self, backend: "DWave", setup: Setup, settings: Mapping[str, Any], obstacle: Exception
    ) -> None:
        super().__init__(backend, setup, settings, connection.service_settings())
        self._obstacle = obstacle

    def submit(self, reads: int, seed: int) -> str:
        raise self._obstacle


class _StandInSampler(Sampler):
    """For a structured sampler with no service behind it, such as Ocean's ``MockDWaveSampler``."""

    min_reads = _FEWEST_READS
    notes = _SIMULATED

    def __init__(self, layout: Layout) -> None:
        self._layout, self.settings, self.max_reads = layout, layout.settings, layout.max_reads

    def qpu_seconds(self, reads: int) -> float:
        return self._layout.qpu_seconds(reads)

    def draw(self, reads: int, seed: int) -> Batch:
        layout, device = self._layout, self._layout.device
        offered = {**layout.job_parameters(reads), "seed": seed}
        parameters = {name: value for name, value in offered.items() if name in device.parameters}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*not mocked")
            sampleset = device.sample(layout.gauged(seed), **parameters)
        record, info = sampleset.record, sampleset.info
        columns = [sampleset.variables.index(qubit) for qubit in layout.chains.qubits]
        bits = np.repeat(record.sample[:, columns] > 0, record.num_occurrences, axis=0)
        seconds = info.get("timing", {}).get("qpu_access_time", 0) / 1e6
        return layout.chains.batch(bits.astype(np.uint8), seed, seconds, info.get("problem_id"))
