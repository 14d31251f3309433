"""The simulated annealer behind the loopback service, speaking D-Wave's ``qp`` encoding."""

import base64
import zlib
from collections.abc import Iterable
from typing import Any

import dimod
import numpy as np
from numpy.typing import NDArray

from qenum.testing import _refusals
from qenum.testing._physics import PHYSICS
from qenum.testing._specifications import Specification


class Chip:
    """The simulated QPU behind the loopback service."""

    def __init__(
        self,
        specification: Specification,
        *,
        bias: float,
        stray_fields: float,
        flip_rate: float,
        seed: int,
        physics: str,
    ) -> None:
        self._specification, self._flip_rate, self._seed = specification, flip_rate, seed
        self._annealed = PHYSICS[physics]
        self._graph = graph = specification.working_graph()
        qubits, couplers = sorted(graph), sorted(map(tuple, map(sorted, graph.edges)))
        # Errors of gain, unlike stray fields, are the same in every gauge and never average out.
        rng = np.random.default_rng(0)
        self._gains: dict[Any, float] = {}
        for parts in (qubits, couplers):
            self._gains.update(zip(parts, rng.lognormal(0, bias, len(parts)), strict=True))
        self._stray = dict(zip(qubits, rng.normal(0, stray_fields, len(qubits)), strict=True))
        strays = f"stray{stray_fields:g}" if stray_fields else ""
        kind = "" if physics == "thermal" else physics
        self._publish(f"bias{bias:g}flips{flip_rate:g}{strays}{kind}")

    def recalibrate(self, dead: Iterable[int]) -> None:
        self._graph.remove_nodes_from(dead)
        self._publish(f"{zlib.crc32(f'{self.identity}{self._graph}'.encode()):08x}")

    def solve(self, job: dict[str, Any], number: int) -> dict[str, Any]:
        """Answer the ``number``-th job, or raise ValueError where a QPU would refuse."""
        parameters, stated = job["params"], self._stated(job)
        active = list(stated.variables)
        _refusals.check_parameters(parameters, self.properties, active)
        microseconds = self._access_time(parameters, len(active))
        if microseconds > self.properties["problem_run_duration_range"][1]:
            raise ValueError("the job exceeds the solver's limit on duration")

        # qenum ends each label with its batch's seed. Without it, a restarted service would replay.
        salt = zlib.crc32((job.get("label") or "").rpartition(" ")[2].encode())
        rng = np.random.default_rng([self._seed, number, salt])
        bits = self._annealed(self._felt(stated, parameters), parameters, int(rng.integers(2**31)))
        bits ^= rng.random(bits.shape) < self._flip_rate
        answer: dict[str, Any] = {"format": "qp", "num_variables": self._specification.width}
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

    def _publish(self, graph_id: str) -> None:
        from dwave.system.coupling_groups import coupling_groups

        graph = self._graph
        self.identity = {"name": self._specification.name, "version": {"graph_id": graph_id}}
        self.properties = self._specification.properties(graph)
        self._qubits, self._couplers = (
            np.array(self.properties[k]) for k in ("qubits", "couplers")
        )
        self._groups = {qubit: [list(graph.edges(qubit))] for qubit in graph}
        if halves := list(coupling_groups(graph)):  # Zephyr has two for each qubit.
            self._groups = {qubit: halves[2 * i : 2 * i + 2] for i, qubit in enumerate(graph)}

    def _stated(self, job: dict[str, Any]) -> Any:
        fields, weights = (np.frombuffer(base64.b64decode(job["data"][k])) for k in ("lin", "quad"))
        used = ~np.isnan(fields)
        active = self._qubits[used].tolist()
        pairs = map(tuple, self._couplers[np.isin(self._couplers, active).all(axis=1)].tolist())
        stated = dimod.BinaryQuadraticModel("SPIN" if job["type"] == "ising" else "BINARY")
        stated.add_linear_from(zip(active, fields[used], strict=True))
        stated.add_quadratic_from(dict(zip(pairs, weights, strict=True)))
        return stated

    def _felt(self, stated: Any, parameters: dict[str, Any]) -> Any:
        """The Ising model that the qubits feel."""
        felt = stated.change_vartype("SPIN", inplace=False)
        groups = [group for qubit in felt.variables for group in self._groups[qubit]]
        excess = _refusals.excess(felt, parameters, self.properties, groups)
        if parameters.get("auto_scale", True):
            felt.scale(1 / (excess or 1))
        elif excess > 1:
            raise ValueError("a field or coupling is out of range, and auto_scale is off")
        for qubit in felt.variables:
            felt.linear[qubit] = felt.linear[qubit] * self._gains[qubit] + self._stray[qubit]
        for u, v, weight in list(felt.iter_quadratic()):
            felt.set_quadratic(u, v, weight * self._gains[min(u, v), max(u, v)])
        return felt

    def _access_time(self, parameters: dict[str, Any], qubits: int) -> float:
        timing, chip = self.properties["problem_timing_data"], self._specification
        anneal = _refusals.anneal_time(parameters, self.properties)
        pause = timing["qpu_delay_time_per_sample"] + parameters.get("readout_thermalization", 0)
        if parameters.get("reduce_intersample_correlation"):
            longest = timing["decorrelation_max_nominal_anneal_time"]
            pause += np.interp(anneal, (0, longest), chip.decorrelation)
        if "initial_state" in parameters:
            pause += timing["reverse_annealing_with_reinit_delay_time_delta"]
        readout = np.interp(qubits, (1, chip.width), chip.readout)
        cooling = parameters.get(
            "programming_thermalization", timing["default_programming_thermalization"]
        )
        reads = parameters.get("num_reads", 1)
        return float(chip.programming + cooling + reads * (anneal + readout + pause))


def _encoded(values: NDArray[Any], dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()
