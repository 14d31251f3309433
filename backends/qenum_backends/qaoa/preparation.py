"""From a problem to a sampler: choose the ansatz, fix the angles, and say what can be claimed."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from qenum.plugin import InputError, Problem, Sampler, Setup, fixed_counts
from qenum_backends.empty import EmptySampler
from qenum_backends.qaoa import memory
from qenum_backends.qaoa.aer import CircuitSampler
from qenum_backends.qaoa.angles import Search
from qenum_backends.qaoa.circuits import Ansatz
from qenum_backends.qaoa.costs import Cost, cost_of, energies_of, without_penalties
from qenum_backends.qaoa.runners import Runner, runner_for
from qenum_backends.qaoa.simulation import Angles, Floats
from qenum_backends.qaoa.spaces import Group
from qenum_backends.qaoa.starts import Start

if TYPE_CHECKING:
    from qenum_backends.qaoa import Qaoa

_SEARCH_SHOTS = 512


def prepared(backend: "Qaoa", problem: Problem, setup: Setup) -> Sampler:
    runner = runner_for(backend, setup)
    runner.check_width(len(problem.variables))  # Before building a QUBO that may be huge.
    if not (cost := cost_of(problem)).size:
        return EmptySampler()
    groups = _groups(backend, problem, setup.frozen)
    start = Start(None, groups) if groups else backend.start_for(problem)
    ansatz = Ansatz(without_penalties(cost, groups), start, backend.is_grover)
    search = Search(problem, ansatz, backend.reps or 0, setup)
    method = backend.search
    if method == "auto":
        method = "exact" if search.is_exact_quick else "transfer"
    refusals = _refusals(runner, ansatz, setup)

    if setup.frozen:
        angles = np.array([setup.frozen["gammas"], setup.frozen["betas"]])
    elif backend.gammas is not None:
        angles, method = np.array([backend.gammas, backend.betas], dtype=float), "given"
    else:
        angles = _searched(method, search, ansatz, cost, runner, setup)

    sampler = runner.sampler(ansatz, angles)
    gammas, betas = angles.tolist()
    chosen = {"gammas": gammas, "betas": betas, "search": method, "groups": groups}
    sampler.settings = setup.frozen or {**chosen, **sampler.settings}
    obstacle = _obstacle(problem, sampler, search, angles) if ansatz.is_grover else None
    sampler.fair = ansatz.is_grover and obstacle is None
    sampler.auxiliary = problem.polynomial is None
    sampler.notes = [*(refusals or sampler.notes), *_notes(start, search, obstacle)]
    return sampler


def _groups(backend: "Qaoa", problem: Problem, frozen: Mapping[str, Any] | None) -> list[Group]:
    """The model's own constraints that the circuit is to keep."""
    if frozen:
        return list(frozen.get("groups", ()))
    groups: list[Group] = [*fixed_counts(problem)] if backend.reads_groups else []
    # Presolve may have done away with them, which is no fault of the user's.
    if backend.mixer == "xy" and not groups and not fixed_counts(problem.stated):
        raise InputError(
            "the XY mixer keeps constraints that fix how many of some variables are 1, and this "
            "model has none. State them as constraints, as dimod.CQM.from_dqm does for a discrete "
            "model, or leave out mixer"
        )
    return groups


def _refusals(runner: Runner, ansatz: Ansatz, setup: Setup) -> list[str]:
    """For an estimate, what a run would raise."""
    try:
        runner.check_memory(ansatz)
    except InputError as refusal:
        if not setup.dry_run:
            raise
        return [f"A run would be refused: {refusal}."]
    return []


def _searched(
    method: str, search: Search, ansatz: Ansatz, penalised: Cost, runner: Runner, setup: Setup
) -> Angles:
    if method == "shots":
        trial = setup.trials()

        def energies_at(angles: Angles) -> Floats:
            sampler = runner.sampler(ansatz, angles)
            batch = trial(sampler, min(_SEARCH_SHOTS, sampler.max_reads))
            energies = energies_of(penalised, batch.rows)  # Noise takes reads out of the groups.
            return energies if batch.counts is None else energies.repeat(batch.counts)

        return search.by_shots(energies_at)
    if method == "exact":
        remedy = "Leave out search, which then transfers angles from small instances"
        memory.check_fits(ansatz.cost.size, ansatz.space.size, memory.SEARCH_BYTES, remedy)
        if search.is_exact_quick or not setup.dry_run:  # Other angles take as many gates.
            return search.exact()
    return search.ramp() if method == "ramp" else search.transfer()


def _obstacle(
    problem: Problem, sampler: CircuitSampler, search: Search, angles: Angles
) -> str | None:
    """What keeps the Grover mixer from its theorem."""
    if sampler.imperfection is not None:
        return f"it holds only without {sampler.imperfection}"
    if problem.places > 1 or problem.tolerance:
        return "it holds only for a list whose solutions all cost the same"
    if search.levels is None:
        return (
            "time ran out before it was checked"
            if search.is_cut_short
            else "there are too many states to check"
        )
    if search.levels.favour_optima(angles):
        return None
    return search.levels.obstacle or "at these angles some solution is likelier than an optimum"


def _notes(start: Start, search: Search, obstacle: str | None) -> Iterator[str]:
    if start.subspace is not None:
        yield f"“All” means all among {start.subspace.description}; no others were sought."
    elif start.own is not None and not memory.fits(2**start.own.num_qubits, memory.SEARCH_BYTES):
        yield "“All” means all among the states that the start circuit prepares."
    elif start.groups:
        yield (
            f"The start and the mixer keep {len(start.groups):,} of the model's one-hot or "
            "choose-k constraints, so the circuit leaves out their penalties, whatever the "
            "encoding makes them weigh."
        )
    if search.is_cut_short:
        yield "The search for angles was ended early, to leave half of max_seconds for sampling."
    if obstacle is not None:
        yield f"The fairness theorem does not apply here: {obstacle}."
