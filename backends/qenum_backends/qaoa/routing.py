"""Transpile a circuit for a device, by whichever routing suits it."""

import contextlib
import functools
import math
from collections.abc import Iterator
from typing import Any

import networkx as nx
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.transpiler import Target, TranspilerError, generate_preset_pass_manager
from qiskit.transpiler.passes.routing import Commuting2qGateRouter, SwapStrategy
from qiskit.transpiler.passes.routing.commuting_2q_gate_routing.commuting_2q_block import (
    Commuting2qBlock,
)
from qiskit.transpiler.preset_passmanagers.common import generate_unroll_3q

from qenum_backends.qaoa.circuits import qubits_of, runs_of, with_couplings

_DEAD = 0.25
"""The error from which a coupler is of no use. IBM states 1 for those that are out of order."""

_COUPLINGS_MATTER = 30
"""With more two-qubit gates than this for each ZZ gate, arranging those is not worth the time."""

_DENSE = 1 / 8
"""With a smaller share of all pairs coupled, swapping every pair cannot win."""


def routed(circuit: Any, backend: Any, layout: list[int] | None, seed: int) -> Any:
    """Errors come with gates and with time, so the least product of the two wins."""

    def burden(native: Any) -> tuple[float, int]:
        error = -math.log(fidelity_of(native, backend.target) or 1e-300) * native.depth()
        return error, native.size() * native.depth()

    def on(target: Any) -> Any:
        options = {"target": target, "initial_layout": layout, "seed_transpiler": seed}
        passes = generate_preset_pass_manager(2, backend, **options)
        return min(_candidates(circuit, passes, target), key=burden)

    with contextlib.suppress(TranspilerError):  # The couplers that work may join too few qubits.
        return on(_usable(backend.target, _DEAD))
    return on(_usable(backend.target, math.inf))


def fidelity_of(circuit: Any, target: Any) -> float | None:
    """The chance that no gate or measurement errs. None if the device states no errors."""
    known = (
        target[gate.name].get(tuple(qubits_of(circuit, gate)))
        for gate in circuit.data
        if gate.name in target
    )
    errors = [each.error for each in known if each is not None and each.error is not None]
    return float(math.prod(1 - error for error in errors)) if any(errors) else None


def _usable(target: Any, worst_error: float) -> Any:
    """The target less what a circuit should not use.

    The router looks only at distances, and so would use dead couplers. A journal could not hold a
    gate of any width. And where CX joins all pairs, other gates gain nothing, and Braket's
    simulator gets controlled rotations by π wrong.
    """
    is_universal = "cx" in target and target.qargs_for_operation_name("cx") is None

    def works(qubits: Any, properties: Any) -> bool:
        return len(qubits or ()) != 2 or (getattr(properties, "error", None) or 0) < worst_error

    usable = Target(num_qubits=target.num_qubits, qubit_properties=target.qubit_properties)
    for name in target:
        if isinstance(operation := target.operation_from_name(name), type):
            continue
        if not is_universal or operation.num_qubits == 1 or name in ("cx", "rzz"):
            kept = {qubits: each for qubits, each in target[name].items() if works(qubits, each)}
            usable.add_instruction(operation, kept, name)
    return usable


def _candidates(circuit: Any, passes: Any, target: Any) -> Iterator[Any]:
    yield (plain := passes.run(circuit))
    if _COUPLINGS_MATTER * circuit.count_ops().get("rzz", 0) < plain.num_nonlocal_gates():
        return
    pairs = {tuple(qubits_of(circuit, gate)) for gate in circuit.data if gate.name == "rzz"}
    if len(pairs) > 1:
        in_parallel = functools.partial(_in_parallel, circuit, _colours(pairs))
        yield passes.run(with_couplings(circuit, in_parallel))
    is_dense = len(pairs) > max(1, _DENSE * math.comb(circuit.num_qubits, 2))
    if is_dense and target.build_coupling_map() is not None:
        passes.init = generate_unroll_3q(target)  # The usual first stage takes out all swaps.
        yield passes.run(_on_a_line(circuit))


def _colours(pairs: set[tuple[int, ...]]) -> dict[frozenset[int], int]:
    """Pairs of one colour share no qubit."""
    colours = nx.greedy_color(nx.line_graph(nx.Graph(sorted(pairs))))
    return {frozenset(pair): colour for pair, colour in colours.items()}


def _in_parallel(circuit: Any, colours: dict[frozenset[int], int], gates: list[Any]) -> list[Any]:
    return sorted(gates, key=lambda gate: colours[frozenset(qubits_of(circuit, gate))])


def _on_a_line(circuit: Any) -> Any:
    """With the swap strategy of Weidenfeller et al. (arXiv:2202.03459).

    The transpiler then finds a good line on the device, and routes any other gates. Qiskit's router
    loses track of the qubits from its second block on, so it gets one layer at a time.
    """
    result, places = circuit.copy_empty_like(), list(range(circuit.num_qubits))
    for are_couplings, gates in runs_of(circuit):
        placed = circuit.copy_empty_like()
        for gate in gates:
            qubits = [places[qubit] for qubit in qubits_of(circuit, gate)]
            placed.append(gate.operation, qubits, gate.clbits)
        for gate in (_swapped_together(placed) if are_couplings else placed).data:
            result.append(gate)
            if gate.name == "swap" and are_couplings:
                one, other = map(places.index, qubits_of(circuit, gate))
                places[one], places[other] = places[other], places[one]
    return result


def _swapped_together(layer: Any) -> Any:
    block, whole = Commuting2qBlock(circuit_to_dag(layer).op_nodes()), layer.copy_empty_like()
    whole.append(block, [qubit for qubit in layer.qubits if qubit in block.qubits])
    line = list(range(layer.num_qubits))
    # In this order a ZZ gate comes just before its pair's swap, and the two share their CX gates.
    colours = {pair: (at + 1) % 2 for at in line[:-1] for pair in ((at, at + 1), (at + 1, at))}
    router = Commuting2qGateRouter(SwapStrategy.from_line(line), colours)
    return dag_to_circuit(router.run(circuit_to_dag(whole)))
