"""Angles with no visit to every state: they are tuned on small stand-ins for the problem.

Good angles depend on what a qubit's neighbourhood is like, and little on the problem's size
(Brandão et al., arXiv:1812.04170). So the stand-ins for the X and XY mixers are patches cut from
the problem. The Grover mixer sees only how the energies are spread, which a sample shows.
"""

import functools
from collections.abc import Callable

import numpy as np

from qenum.plugin import Polynomial, Quadratic
from qenum_backends.qaoa.circuits import Ansatz
from qenum_backends.qaoa.costs import Cost, energies_of, pauli_terms, terms_of
from qenum_backends.qaoa.simulation import Angles, Floats, Simulation
from qenum_backends.qaoa.spaces import Rows, Space
from qenum_backends.qaoa.tuning import Case, Hits, Minima, distorted, lowest, minima

Energy = Callable[[Rows], Floats]

PATCH_STATES = 2**12
_PATCHES, _PATCH_QUBITS, _QUBITS_ADDED_TOGETHER = 6, 32, 6
_MOVES, _SAMPLED_STATES = 2**12, 2**15
_DESCENTS, _DESCENT_SWEEPS = 32, 16
_GROVER_STARTS = 8


def transferred(ansatz: Ansatz, reps: int, seed: int, until: float) -> Minima:
    rng, space = np.random.default_rng(seed), ansatz.space
    energy = functools.partial(energies_of, ansatz.cost)
    if ansatz.is_grover:
        energies = _sampled_energies(energy, space, rng)
        odds = np.full(len(energies), 1 / len(energies))
        case = Case.on_levels(energies, odds, Hits.of(lowest(energies)), until)
        return minima([case], distorted(grover_guess(energies, odds, reps), _GROVER_STARTS, seed))

    step, cutter, cases = _step(energy, space, rng), _Cutter(ansatz.cost, space), []
    for _ in range(1 if space.size <= PATCH_STATES else _PATCHES):
        patch, of_patch = cutter.patch(rng)
        # A patch has lost couplings, so its energies are stretched to be as rough as the whole's.
        energies = of_patch(patch.rows(np.arange(patch.size))) * step / _step(of_patch, patch, rng)
        cases.append(Case(Simulation.local(energies, patch, until), Hits.of(lowest(energies))))
    return minima(cases, [_local_guess(step, reps)])


def grover_guess(energies: Floats, odds: Floats, reps: int) -> Angles:
    """Angles that turn the lowest energy half a turn against the mean, as Grover's search does."""
    depth = float(odds @ energies - energies.min()) if np.ptp(energies) else 1
    return np.array([np.full(reps, 2.4 / depth), np.full(reps, -2.4)])


def _local_guess(step: float, reps: int) -> Angles:
    """Straight lines near Wurtz and Lykov's angles for 3-regular graphs (arXiv:2107.00677)."""
    progress = (np.arange(reps) + 0.5) / reps
    return np.array([(0.5 + 1.4 * progress) / step, 0.55 * progress - 0.7])


def _step(energy: Energy, space: Space, rng: np.random.Generator) -> float:
    """The root mean square of the change in energy that one move of the mixer makes."""
    rows = space.random_rows(_MOVES, rng)
    changes = energy(space.moved(rows, rng)) - energy(rows)
    return float(np.sqrt(np.mean(changes**2))) or 1.0


def _sampled_energies(energy: Energy, space: Space, rng: np.random.Generator) -> Floats:
    """Those of random states, and a guess at the least.

    An optimum lies far below any random state, and angles that suit those can suppress it.
    """
    rows = space.random_rows(_SAMPLED_STATES, rng)
    energies = energy(rows)
    rows = rows[best := energies.argsort()[:_DESCENTS]]
    reached = energies[best]
    for _ in range(_DESCENT_SWEEPS * space.qubits):
        tried = energy(moved := space.moved(rows, rng))
        rows, reached = (
            np.where((tried <= reached)[:, None], moved, rows),
            np.minimum(tried, reached),
        )
    return np.append(energies, reached.min())


class _Cutter:
    """Cuts out qubits that are strongly coupled. Those outside are replaced by their means."""

    def __init__(self, cost: Cost, space: Space) -> None:
        self._space, self._terms = space, list(terms_of(cost))
        self._is_spin = isinstance(cost, Polynomial) and cost.products.spin
        self._means = np.full(space.qubits, _balanced_mean(cost, space.free))
        self._parts = [[qubit] for qubit in space.free]
        for group, ones in space.groups:
            self._means[group] = ones / len(group)
            parts = np.array_split(group, -(-len(group) // _QUBITS_ADDED_TOGETHER))
            self._parts += [part.tolist() for part in parts]
        part_of = {qubit: at for at, part in enumerate(self._parts) for qubit in part}
        self._ties = np.zeros((len(self._parts),) * 2)
        for literals, weight in self._terms:
            touched = [part_of[qubit] for qubit, _ in literals]
            self._ties[np.ix_(touched, touched)] += abs(weight)

    def patch(self, rng: np.random.Generator) -> tuple[Space, Energy]:
        order, qubits = rng.permutation(len(self._parts)), list[int]()
        pull = np.zeros(len(order))
        for _ in order:
            part = order[pull[order].argmax()]
            larger = self._space.cut_to(more := sorted([*qubits, *self._parts[part]]))
            if larger.size > PATCH_STATES or larger.qubits > _PATCH_QUBITS:
                break
            qubits, pull = more, pull + self._ties[part]
            pull[part] = -np.inf
        return self._space.cut_to(qubits), functools.partial(self._energies, qubits)

    def _energies(self, qubits: list[int], rows: Rows) -> Floats:
        inside, total = dict(zip(qubits, rows.T.astype(float), strict=True)), np.zeros(len(rows))
        for literals, weight in self._terms:
            if any(qubit in inside for qubit, _ in literals):
                term: Floats | float = weight
                for qubit, value in literals:
                    bit = inside.get(qubit, self._means[qubit])
                    truth = bit if value else 1 - bit
                    term = term * (2 * truth - 1 if self._is_spin else truth)
                total += term
        return total


def _balanced_mean(cost: Cost, qubits: list[int]) -> float:
    """The mean bit at which the couplings best cancel the fields.

    It is 1/2 for a cut, and near 0 for independent sets, whose patches are then of their own kind.
    """
    if not isinstance(cost, Quadratic):
        return 0.5
    fields = pauli_terms(cost)[0][qubits]
    sums = (cost.to_binary().couplings().sum(axis=1) / 4)[qubits]
    return float(np.clip((1 + fields @ sums / (sums @ sums or 1)) / 2, 0, 1))
