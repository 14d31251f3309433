"""What a run decides once and then keeps: where the problem lies, how strongly, and from where."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from dwave.embedding.chain_strength import uniform_torque_compensation

from qenum.plugin import InputError, Problem
from qenum_backends.dwave import embedding, rehearsal, starts
from qenum_backends.dwave.chains import Chains
from qenum_backends.dwave.chip import Chip
from qenum_backends.dwave.copies import placements
from qenum_backends.dwave.program import Program

if TYPE_CHECKING:
    from qenum_backends.dwave import DWave

_ROUNDING = 1e-6


def ising_of(problem: Problem, parameters: Mapping[str, Any]) -> Any:
    """Labelled 0, 1, ..."""
    bqm = problem.bqm()
    numbers = {label: number for number, label in enumerate(bqm.variables)}
    ising = bqm.relabel_variables(numbers, inplace=False).change_vartype("SPIN")
    if parameters.get("fast_anneal"):
        # Turning a QUBO of floats into spins leaves a trace where the fields should cancel.
        trace = _ROUNDING * max(map(abs, ising.quadratic.values()), default=0)
        if any(abs(field) > trace for field in ising.linear.values()):
            raise InputError("fast_anneal allows no fields, and this problem's Ising form has some")
        for variable in ising.variables:
            ising.set_linear(variable, 0)
    return ising


def decided(
    backend: "DWave",
    problem: Problem,
    ising: Any,
    parameters: Mapping[str, Any],
    chip: Chip,
    seed: int,
) -> dict[str, Any]:
    """All but the scale, which follows from these."""
    settings: dict[str, Any] = {
        "solver": chip.identity,
        "parameters": parameters,
    }
    if backend.starts_at_random:
        settings["initial_state"] = starts.RANDOM
    elif backend.initial_state is not None:
        settings["initial_state"] = starts.fixed_start(backend.initial_state, problem, seed)
    placed = _placed(backend, embedding.graph_of(problem.bqm()), chip.graph, seed)
    settings |= _chain_settings(backend, problem, ising, placed[0][0], chip, seed)._asdict()
    settings["chains"] = placed[0][0]
    if placed != [[settings["chains"]]]:
        settings["embeddings"] = placed
    return settings


def _chain_settings(
    backend: "DWave", problem: Problem, ising: Any, chains: embedding.Copy, chip: Chip, seed: int
) -> rehearsal.Choice:
    strength = float(backend.chain_strength or uniform_torque_compensation(ising) or 1)
    policy, is_set = backend.chain_breaks, backend.chain_strength is not None
    if max(map(len, chains)) == 1 or (is_set and policy != "auto"):
        return rehearsal.Choice(strength, "discard" if policy == "auto" else policy)
    program = Program(ising, Chains([chains], vote=True, gauges=False), strength, chip, [])
    strengths = [strength * factor for factor in ((1,) if is_set else rehearsal.FACTORS)]
    return rehearsal.rehearsed(problem, program, strengths, policy, seed)


def _placed(backend: "DWave", source: Any, chip: Any, seed: int) -> list[list[embedding.Copy]]:
    if (given := backend.embedding) is not None:
        several = [given] if isinstance(given, Mapping) else given
        return [embedding.checked_copies(several, source, chip)]
    first = embedding.best_embedding(source, chip, seed)
    return placements(source, chip, first, backend.untilted_copies, backend.embeddings, seed)
