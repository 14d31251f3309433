"""The fields and couplings that one embedding puts on the qubits, and how far they may go."""

import copy
import math
from collections.abc import Sequence
from typing import Any

import dimod
import numpy as np
from dwave.embedding import EmbeddedStructure
from dwave.system.coupling_groups import coupling_groups
from numpy.typing import NDArray

from qenum.plugin import Quadratic
from qenum_backends.dwave.chains import Chains
from qenum_backends.dwave.chip import Chip

_ROUNDING = 1e-9
_FIELD_RANGE = (-2, 2)


class Program:
    """A problem's fields and couplings on the qubits.

    ``ising`` is labelled 0, 1, ..., and ``gains`` are what a schedule multiplies fields by.
    """

    def __init__(
        self, ising: Any, chains: Chains, strength: float, chip: Chip, gains: list[float]
    ) -> None:
        self.chains, self._chip, self._gain = chains, chip, max([1, *map(abs, gains)])
        structure = EmbeddedStructure(chip.graph.edges(chains.qubits), dict(enumerate(chains.each)))
        embedded = structure.embed_bqm(_repeated(ising, chains.copies), chain_strength=strength)
        self._fields, couplings, _ = embedded.to_numpy_vectors(chains.qubits)
        self._heads, self._tails, self._weights = couplings
        self._owners = owners = np.repeat(np.arange(len(chains.each)), list(map(len, chains.each)))
        self._in_chain = owners[self._heads] == owners[self._tails]
        self._joint_range, self._groups = self._jointly_limited()

    def with_strength(self, strength: float) -> "Program":
        other = copy.copy(self)
        other._weights = np.where(self._in_chain, -strength, self._weights)
        return other

    def tilted(self, untilted: Quadratic, qubos: Sequence[Quadratic], scale: float) -> "Program":
        """With one of these QUBOs on each copy, as far as it stays within range at this scale.

        A field is cut off at the chip's limit. A coupling may only shrink.
        """
        other, size, own = copy.copy(self), untilted.size, untilted.to_spin().linear
        added = np.concatenate([qubo.to_spin().linear - own for qubo in qubos])
        fields = self._fields + (added / np.bincount(self._owners))[self._owners]
        most = min(map(abs, self._chip.properties.get("h_range", _FIELD_RANGE)))
        most = np.maximum((1 - _ROUNDING) * most / self._gain / scale, abs(self._fields))
        other._fields = np.clip(fields, -most, most)

        between = ~self._in_chain
        heads, tails = np.sort(self._owners[[self._heads[between], self._tails[between]]], axis=0)
        pairs = untilted.heads.astype(np.int64) * size + untilted.tails
        places = np.searchsorted(pairs, heads % size * size + tails % size)
        factors = np.array([qubo.weights for qubo in qubos]) / untilted.weights
        other._weights = self._weights.copy()
        other._weights[between] *= np.clip(factors[heads // size, places], 0, 1)
        return other

    def gauged(self, seed: int, scale: float) -> Any:
        signs = self._signs(seed)
        couplings = (self._heads, self._tails, scale * self._turned(signs))
        return dimod.BinaryQuadraticModel.from_numpy_vectors(
            scale * signs * self._fields, couplings, 0, "SPIN", variable_order=self.chains.qubits
        )

    def scale_in(self, seed: int) -> float:
        """The largest factor that keeps one job within the chip's ranges."""
        weights = self._turned(self._signs(seed))
        return self._largest_scale(weights, weights)

    def scale_in_every_gauge(self) -> float:
        """A chain flips as one, so its couplers keep their sign. Any other may take either."""
        sizes, weights = abs(self._weights), self._weights
        return self._largest_scale(
            np.where(self._in_chain, weights, -sizes), np.where(self._in_chain, weights, sizes)
        )

    def _largest_scale(self, lowest: NDArray[Any], highest: NDArray[Any]) -> float:
        properties = self._chip.properties
        fields = self._gain * abs(self._fields)
        single = properties.get("extended_j_range") or properties.get("j_range", (-1, 1))
        excess = max(
            _excess(-fields, fields, properties.get("h_range", _FIELD_RANGE)),
            _excess(lowest, highest, single),
            _excess(self._totals(lowest), self._totals(highest), self._joint_range),
        )
        is_exact = math.frexp(excess)[0] == 0.5  # A power of two scales without rounding.
        return (1 if is_exact else 1 - _ROUNDING) / excess if excess else 1.0

    def _jointly_limited(self) -> tuple[Any, list[NDArray[Any]]]:
        """The limit on a sum of couplings, and for each coupler the sum it joins at either end."""
        properties, ends = self._chip.properties, [self._heads, self._tails]
        if "per_group_coupling_range" not in properties or "family" not in self._chip.graph.graph:
            return properties.get("per_qubit_coupling_range", (-math.inf, math.inf)), ends
        groups = enumerate(coupling_groups(self._chip.graph))
        numbers = {coupler: number for number, couplers in groups for coupler in couplers}
        heads, tails = (np.array(self.chains.qubits)[end].tolist() for end in ends)
        return properties["per_group_coupling_range"], [
            np.array([numbers[pair] for pair in zip(*way, strict=True)], dtype=int)
            for way in ((heads, tails), (tails, heads))
        ]

    def _totals(self, weights: NDArray[Any]) -> NDArray[Any]:
        return np.bincount(np.concatenate(self._groups).astype(int), np.tile(weights, 2))

    def _signs(self, seed: int) -> NDArray[np.float64]:
        return np.where(self.chains.flips(seed), -1.0, 1.0)

    def _turned(self, signs: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(self._weights * signs[self._heads] * signs[self._tails])


def _excess(lowest: NDArray[Any], highest: NDArray[Any], span: Any) -> float:
    return float(max(lowest.min(initial=0) / span[0], highest.max(initial=0) / span[1]))


def _repeated(ising: Any, copies: int) -> Any:
    size = ising.num_variables
    fields, (heads, tails, weights), _ = ising.to_numpy_vectors(range(size))
    shifts = size * np.arange(copies)[:, None]
    couplings = ((heads + shifts).ravel(), (tails + shifts).ravel(), np.tile(weights, copies))
    return dimod.BinaryQuadraticModel.from_numpy_vectors(
        np.tile(fields, copies), couplings, 0, "SPIN"
    )
