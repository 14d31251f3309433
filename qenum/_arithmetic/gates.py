"""Penalties as chains of two-input gates, which state a product of any length."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.polynomial import Literal
from qenum._arithmetic.terms import ONE

Gate = tuple[bool, ...]
"""Its output for each setting of its inputs. The first input is the low bit of the position."""

Wire = TypeVar("Wire")


class Penalty(NamedTuple):
    """Costs ``weight`` where its last gate is true.

    The gate ``applies`` takes the first one or two columns. Each ``further`` gate takes the output
    of the one before, and the next column. A column may stand more than once.
    """

    columns: tuple[int, ...]
    applies: Gate
    weight: int
    further: tuple[Gate, ...] = ()

    @classmethod
    def of_product(
        cls, literals: Sequence[Literal], spin: bool, at_one: bool, weight: int
    ) -> "Penalty":
        """It applies where the product is 1, or with ``at_one`` false where it is not."""
        gates = [
            tuple(
                (one == (bit == value)) if spin else (one and bit == value)
                for bit in (0, 1)
                for one in (False, True)
            )
            for _, value in literals
        ]
        gates[-1] = tuple(output == at_one for output in gates[-1])
        return cls._of_chain([column for column, _ in literals], True, gates, weight)

    def wired(self, wires: Any, output_of: Callable[[Gate, Sequence[Wire]], Wire]) -> Wire:
        """The output of its last gate, given the wire of each column and a way to make a gate."""
        output = output_of(self.applies, [wires[column] for column in self.columns[:2]])
        for gate, column in zip(self.further, self.columns[2:], strict=True):
            output = output_of(gate, [output, wires[column]])
        return output

    def at(self, bits: Mapping[int, NDArray[np.bool_]]) -> NDArray[np.bool_]:
        """Where it applies, given an array of bits for each of its columns."""
        return self.wired(bits, _looked_up)

    def substituted(self, names: Sequence[int], base: Sequence[int]) -> "Penalty | bool":
        """As ``Inequality.substituted``; or whether it applies, if no column now has a say."""
        chain = [(False, False, True, True), self.applies, *self.further]
        start, columns, gates = False, list[int](), list[Gate]()
        for column, gate in zip(self.columns, chain, strict=True):
            gate = gate[2:] + gate[:2] if base[column] else gate
            if names[column] != ONE:
                columns.append(names[column])
                gates.append(gate)
            elif not gates or gate[0] == gate[1]:
                start, columns, gates = gate[start], [], []
            else:
                gates[-1] = tuple(gate[output] for output in gates[-1])
        return self._of_chain(columns, start, gates, self.weight) if gates else start

    @classmethod
    def _of_chain(
        cls, columns: list[int], start: bool, gates: list[Gate], weight: int
    ) -> "Penalty":
        """A penalty with a gate for each column. The first takes the constant ``start``."""
        applies = gates[0][start::2]
        if len(gates) > 1:
            applies = tuple(gates[1][output + 2 * bit] for bit in (0, 1) for output in applies)
        return cls(tuple(columns), applies, weight, tuple(gates[2:]))


def _looked_up(gate: Gate, inputs: Sequence[NDArray[np.bool_]]) -> NDArray[np.bool_]:
    return np.asarray(
        np.array(gate)[sum(bits.astype(np.uint8) << i for i, bits in enumerate(inputs))]
    )
