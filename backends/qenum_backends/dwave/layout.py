"""A problem laid on one chip: what each job sends, and what it will cost."""

import bisect
from typing import TYPE_CHECKING, Any

import dimod
from dwave.embedding import EmbeddedStructure
from dwave.embedding.chain_strength import uniform_torque_compensation

from qenum.plugin import InputError, Problem, Setup
from qenum_backends.dwave import connection, embedding
from qenum_backends.dwave.chains import Chains
from qenum_backends.dwave.parameters import checked_parameters

if TYPE_CHECKING:
    from qenum_backends.dwave import DWave

_MARGIN = 1.1


class Layout:
    def __init__(self, backend: "DWave", problem: Problem, setup: Setup, device: Any) -> None:
        self.device = device
        self.parameters = checked_parameters(
            device, backend.annealing_time, backend.parameters or {}
        )
        bqm = problem.bqm()
        numbers = {label: number for number, label in enumerate(bqm.variables)}
        ising = bqm.relabel_variables(numbers, inplace=False).change_vartype("SPIN")
        if self.parameters.get("fast_anneal") and any(ising.linear.values()):
            raise InputError("fast_anneal allows no fields, and this problem's Ising form has some")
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
        self.chains = Chains(chains, vote=backend.chain_breaks == "vote")
        self.settings = {
            "solver": connection.identity_of(device),
            "parameters": self.parameters,
            "chain_strength": strength,
            "chains": chains,
        }
        self.max_reads = self._largest_job(backend.reads_per_job)

    def gauged(self, seed: int) -> Any:
        linear, (heads, tails, weights), _ = self._embedded.to_numpy_vectors(self.chains.qubits)
        signs = 1 - 2 * self.chains.flips(seed).astype(float)
        couplings = (heads, tails, weights * signs[heads] * signs[tails])
        return dimod.BinaryQuadraticModel.from_numpy_vectors(
            linear * signs, couplings, 0, "SPIN", variable_order=self.chains.qubits
        )

    def job_parameters(self, reads: int) -> dict[str, Any]:
        return {**self.parameters, "num_reads": reads, "answer_mode": "raw"}

    def qpu_seconds(self, reads: int) -> float:
        if "problem_timing_data" in self.device.properties and hasattr(self.device, "solver"):
            estimate = self.device.solver.estimate_qpu_access_time
            # The estimate overlaps this pause with the decorrelating one; the manual adds them.
            microseconds = estimate(len(self.chains.qubits), reads, **self.parameters)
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
