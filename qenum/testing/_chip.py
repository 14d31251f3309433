"""The simulated annealer behind the loopback service, speaking D-Wave's ``qp`` encoding."""

import base64
import zlib
from typing import Any

import dimod
import numpy as np
from numpy.typing import NDArray

_SIZE = 6
_PARAMETERS = (
    "anneal_schedule",
    "annealing_time",
    "answer_mode",
    "auto_scale",
    "num_reads",
    "programming_thermalization",
    "readout_thermalization",
    "reduce_intersample_correlation",
)
# In microseconds, rounded from the figures for an Advantage system that Ocean ships.
_PROGRAMMING, _THERMALIZATION, _ANNEAL, _READOUT, _DELAY = 14_000, 1000, 20, 150, 20
_DECORRELATION, _LONGEST_ANNEAL = (500, 10_000), 2000
_LONGEST_JOB, _MOST_READS = 1_000_000, 10_000


class Chip:
    def __init__(self, bias: float, flip_rate: float, seed: int) -> None:
        from dwave.graphs import pegasus_graph

        graph = pegasus_graph(_SIZE)
        self._qubits = np.array(sorted(graph.nodes))
        self._couplers = np.array(sorted(map(sorted, graph.edges)))
        self._flip_rate, self._seed = flip_rate, seed
        # Errors of gain, unlike stray fields, are the same in every gauge and never average out.
        rng = np.random.default_rng(0)
        self._gains = [rng.lognormal(0, bias, len(part)) for part in (self._qubits, self._couplers)]
        graph_id = f"bias{bias:g}flips{flip_rate:g}"
        self.identity = {"name": "qenum-simulated-qpu", "version": {"graph_id": graph_id}}

    def properties(self) -> dict[str, Any]:
        return {
            "simulated": True,
            "category": "qpu",
            "topology": {"type": "pegasus", "shape": [_SIZE]},
            "supported_problem_types": ["ising", "qubo"],
            "num_qubits": self._width,
            "qubits": self._qubits.tolist(),
            "couplers": self._couplers.tolist(),
            "h_range": [-4, 4],
            "j_range": [-1, 1],
            "extended_j_range": [-2, 1],
            "num_reads_range": [1, _MOST_READS],
            "annealing_time_range": [0.5, _LONGEST_ANNEAL],
            "problem_run_duration_range": [0, _LONGEST_JOB],
            "parameters": dict.fromkeys(_PARAMETERS, ""),
            "problem_timing_data": {
                "version": "1.0.0",
                "typical_programming_time": _PROGRAMMING,
                "default_programming_thermalization": _THERMALIZATION,
                "default_annealing_time": _ANNEAL,
                "readout_time_model": "pwl_linear",
                "readout_time_model_parameters": [1, self._width, _READOUT, _READOUT],
                "qpu_delay_time_per_sample": _DELAY,
                "default_readout_thermalization": 0,
                "decorrelation_max_nominal_anneal_time": _LONGEST_ANNEAL,
                "decorrelation_time_range": _DECORRELATION,
                **{
                    f"reverse_annealing_{start}_reinit_{stage}_time_delta": 0
                    for start in ("with", "without")
                    for stage in ("prog", "delay")
                },
            },
        }

    def solve(self, job: dict[str, Any], number: int) -> dict[str, Any]:
        """Answer the ``number``-th job, or raise ValueError where a QPU would refuse."""
        from dwave.samplers import SimulatedAnnealingSampler

        parameters = job["params"]
        reads, microseconds = parameters.get("num_reads", 1), _access_time(parameters)
        if unknown := set(parameters) - set(_PARAMETERS):
            raise ValueError(f"unknown parameter {min(unknown)}")
        if not 1 <= reads <= _MOST_READS or microseconds > _LONGEST_JOB:
            raise ValueError(f"{reads} reads exceed the solver's limit on reads or on duration")

        stated, felt, active = self._models(job)
        # qenum ends each label with its batch's seed. Without it, a restarted service would replay.
        salt = zlib.crc32((job.get("label") or "").rpartition(" ")[2].encode())
        rng = np.random.default_rng([self._seed, number, salt])
        sampleset = SimulatedAnnealingSampler().sample(
            felt,
            num_reads=reads,
            num_sweeps=200,
            beta_range=(0.5, 12),
            seed=int(rng.integers(2**31)),
            proposal_acceptance_criteria="Gibbs",
        )
        bits = sampleset.record.sample[:, [sampleset.variables.index(q) for q in active]] > 0
        bits ^= rng.random(bits.shape) < self._flip_rate
        answer: dict[str, Any] = {"format": "qp", "num_variables": self._width}
        if parameters.get("answer_mode") != "raw":
            bits, counts = np.unique(bits, axis=0, return_counts=True)
            answer["num_occurrences"] = _encoded(counts, "<i4")
        values = 2 * bits.astype(np.int8) - 1 if job["type"] == "ising" else bits.astype(np.int8)
        return answer | {
            "active_variables": _encoded(np.array(active), "<i4"),
            "solutions": _encoded(np.packbits(bits, axis=1), "u1"),
            "energies": _encoded(stated.energies((values, active)), "<f8"),
            "timing": {"qpu_access_time": microseconds},
        }

    @property
    def _width(self) -> int:
        return 24 * _SIZE * (_SIZE - 1)

    def _models(self, job: dict[str, Any]) -> tuple[Any, Any, list[int]]:
        """The problem as stated, the Ising model that the qubits feel, and those qubits."""
        fields, weights = (np.frombuffer(base64.b64decode(job["data"][k])) for k in ("lin", "quad"))
        used = ~np.isnan(fields)
        active = self._qubits[used].tolist()
        coupled = np.isin(self._couplers, active).all(axis=1)
        pairs = list(map(tuple, self._couplers[coupled].tolist()))
        stated = dimod.BinaryQuadraticModel(
            dict(zip(active, fields[used], strict=True)),
            dict(zip(pairs, weights, strict=True)),
            0,
            "SPIN" if job["type"] == "ising" else "BINARY",
        )
        felt = stated.change_vartype("SPIN", inplace=False)
        excess = [abs(h) / 4 for h in felt.linear.values()]
        excess += [max(j, -j / 2) for j in felt.quadratic.values()]
        felt.scale(1 / (max(excess, default=0) or 1))
        for qubit, gain in zip(active, self._gains[0][used], strict=True):
            felt.linear[qubit] *= gain
        for pair, gain in zip(pairs, self._gains[1][coupled], strict=True):
            felt.quadratic[pair] *= gain
        return stated, felt, active


def _access_time(parameters: dict[str, Any]) -> float:
    schedule = parameters.get("anneal_schedule")
    anneal = schedule[-1][0] if schedule else parameters.get("annealing_time", _ANNEAL)
    pause = parameters.get("readout_thermalization", 0)
    if parameters.get("reduce_intersample_correlation"):
        pause += np.interp(anneal, (0, _LONGEST_ANNEAL), _DECORRELATION)
    programming = _PROGRAMMING + parameters.get("programming_thermalization", _THERMALIZATION)
    return float(
        programming + parameters.get("num_reads", 1) * (anneal + _READOUT + _DELAY + pause)
    )


def _encoded(values: NDArray[Any], dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()
