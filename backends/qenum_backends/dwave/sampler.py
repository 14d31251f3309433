"""Jobs on one embedding, each in a gauge of its own."""

import bisect
import contextlib
import warnings
from typing import TYPE_CHECKING, Any

import dimod
import numpy as np
from dwave.embedding import EmbeddedStructure
from dwave.embedding.chain_strength import uniform_torque_compensation
from numpy.typing import NDArray

from qenum.plugin import Batch, Problem, RemoteSampler, Sampler, Setup, Usage
from qenum_backends.dwave import connection, embedding
from qenum_backends.dwave.jobs import Jobs
from qenum_backends.dwave.parameters import checked_parameters
from qenum_backends.empty import EmptySampler

if TYPE_CHECKING:
    from qenum_backends.dwave import DWave

_MARGIN = 1.1
_FEWEST_READS = 100  # Programming the chip costs as much as tens of reads.


def prepared(backend: "DWave", problem: Problem, setup: Setup) -> Sampler:
    if not problem.qubo.size:
        return EmptySampler()
    with contextlib.ExitStack() as resources:
        device = backend.sampler
        if device is None:
            solver = setup.frozen["solver"] if setup.frozen else backend.solver
            device = connection.connect(solver, backend.retries)
            resources.callback(device.client.close)
        layout = _Layout(backend, problem, setup, device)
        if not hasattr(device, "client"):
            return _StandInSampler(layout)
        jobs = Jobs(device, timeout=backend.timeout, retries=backend.retries)
        resources.callback(jobs.close)
        return _QpuSampler(layout, jobs, setup.run_id, resources.pop_all())


class _Layout:
    """The embedded problem, and the way from qubits back to variables."""

    def __init__(self, backend: "DWave", problem: Problem, setup: Setup, device: Any) -> None:
        self.device, self._vote = device, backend.chain_breaks == "vote"
        self.parameters = checked_parameters(
            device, backend.annealing_time, backend.parameters or {}
        )
        bqm = problem.bqm()
        numbers = {label: number for number, label in enumerate(bqm.variables)}
        ising = bqm.relabel_variables(numbers, inplace=False).change_vartype("SPIN")
        if setup.frozen:
            chains = setup.frozen["chains"]
        elif backend.embedding is not None:
            chains = embedding.checked_chains(backend.embedding, bqm, device)
        else:
            chains = embedding.find_chains(ising, device, setup.seed)
        strength = (setup.frozen or {}).get("chain_strength") or backend.chain_strength
        strength = float(strength or uniform_torque_compensation(ising) or 1)

        structure = EmbeddedStructure(device.edgelist, dict(enumerate(chains)))
        self._embedded = structure.embed_bqm(ising, chain_strength=strength)
        self.qubits = [qubit for chain in chains for qubit in chain]
        self._lengths = np.array([len(chain) for chain in chains])
        self.settings = {
            "solver": connection.identity_of(device),
            "parameters": self.parameters,
            "chain_strength": strength,
            "chains": chains,
        }
        self.max_reads = self._largest_job(backend.reads_per_job)

    def gauged(self, seed: int) -> Any:
        linear, (heads, tails, weights), _ = self._embedded.to_numpy_vectors(self.qubits)
        signs = 1 - 2 * self._flips(seed).astype(float)
        couplings = (heads, tails, weights * signs[heads] * signs[tails])
        return dimod.BinaryQuadraticModel.from_numpy_vectors(
            linear * signs, couplings, 0, "SPIN", variable_order=self.qubits
        )

    def batch(self, reads: NDArray[np.uint8], seed: int, seconds: float, job: str | None) -> Batch:
        raw = reads ^ self._flips(seed)
        ones = np.add.reduceat(raw.astype(int), np.cumsum(self._lengths) - self._lengths, axis=1)
        if self._vote:  # Ocean's majority vote gives every tie to +1, which skews the optima.
            coins = np.random.default_rng([seed, 1]).integers(2, size=ones.shape)
            rows = 2 * ones + coins > self._lengths
        else:
            rows = ones[(ones % self._lengths == 0).all(axis=1)] > 0
        return Batch(rows, usage=Usage(seconds, job, len(raw) - len(rows)), raw=raw)

    def qpu_seconds(self, reads: int) -> float:
        if "problem_timing_data" in self.device.properties and hasattr(self.device, "solver"):
            estimate = self.device.solver.estimate_qpu_access_time
            # The estimate overlaps this pause with the decorrelating one; the manual adds them.
            microseconds = estimate(len(self.qubits), reads, **self.parameters)
            microseconds += reads * self.parameters.get("readout_thermalization", 0)
        else:
            microseconds = 20_000 + reads * (1000 + self.parameters.get("annealing_time", 20))
        return float(_MARGIN * microseconds / 1e6)

    def _largest_job(self, wanted: int | None) -> int:
        properties = self.device.properties
        most = properties.get("num_reads_range", [1, 10_000])[1]
        seconds = properties.get("problem_run_duration_range", [0, 1e6])[1] / 1e6
        sizes = range(1, int(min(most, wanted or most)) + 1)
        return max(bisect.bisect_right(sizes, seconds, key=self.qpu_seconds), 1)

    def _flips(self, seed: int) -> NDArray[np.uint8]:
        """From the bit generator itself, whose stream NumPy keeps the same in every release."""
        return (np.random.PCG64(seed).random_raw(len(self.qubits)) >> 63).astype(np.uint8)


class _EmbeddedSampler(Sampler):
    def __init__(self, layout: _Layout) -> None:
        self._layout, self.settings = layout, layout.settings
        self.min_reads, self.max_reads = _FEWEST_READS, layout.max_reads
        if layout.device.properties.get("simulated") or not hasattr(layout.device, "client"):
            self.notes = ["Simulated: these reads came from a stand-in, not from a QPU."]

    def qpu_seconds(self, reads: int) -> float:
        return self._layout.qpu_seconds(reads)

    def _parameters(self, reads: int) -> dict[str, Any]:
        return {**self._layout.parameters, "num_reads": reads, "answer_mode": "raw"}


class _QpuSampler(_EmbeddedSampler, RemoteSampler):
    def __init__(
        self, layout: _Layout, jobs: Jobs, run_id: str, resources: contextlib.ExitStack
    ) -> None:
        super().__init__(layout)
        self._jobs, self._label, self._resources = jobs, f"qenum {run_id}", resources

    def submit(self, reads: int, seed: int) -> str:
        bqm = self._layout.gauged(seed)
        return self._jobs.submit(bqm, self._parameters(reads), f"{self._label} {seed}")

    def find(self, seed: int) -> str | None:
        return self._jobs.find(f"{self._label} {seed}")

    def fetch(self, job_id: str, seed: int) -> Batch:
        reads, seconds = self._jobs.fetch(job_id, self._layout.qubits)
        return self._layout.batch(reads, seed, seconds, job_id)

    def close(self) -> None:
        self._resources.close()


class _StandInSampler(_EmbeddedSampler):
    """For a structured sampler with no service behind it, such as Ocean's ``MockDWaveSampler``."""

    def draw(self, reads: int, seed: int) -> Batch:
        offered = self._layout.device.parameters
        parameters = {**self._parameters(reads), "seed": seed}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*not mocked")
            sampleset = self._layout.device.sample(
                self._layout.gauged(seed), **{k: v for k, v in parameters.items() if k in offered}
            )
        columns = [sampleset.variables.index(qubit) for qubit in self._layout.qubits]
        spins = np.repeat(sampleset.record.sample[:, columns], sampleset.record.num_occurrences, 0)
        seconds = sampleset.info.get("timing", {}).get("qpu_access_time", 0) / 1e6
        bits = (spins > 0).astype(np.uint8)
        return self._layout.batch(bits, seed, seconds, sampleset.info.get("problem_id"))
