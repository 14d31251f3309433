"""Variables with more values than 0 and 1, and the bits that they are written in."""

import itertools
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum import _labels
from qenum._arithmetic import numbers
from qenum._arithmetic.integers import FLOAT_BITS
from qenum._arithmetic.quadratic import Rows
from qenum._arithmetic.terms import Encoding
from qenum._errors import InputError
from qenum._problems.base import Problem, columns_of
from qenum._sets.layout import Layout

MOST_BITS = 32


class Domain(NamedTuple):
    """The values ``lowest + step * n``, for n from 0 to ``span``."""

    lowest: int
    span: int
    step: int = 1


BIT, SPIN = Domain(0, 1), Domain(-1, 1, 2)


class OfIntegers(Problem):
    """A problem on bounded integers.

    Each variable is written in plain binary, which gives each value exactly one state.
    """

    def __init__(self, domains: Mapping[Hashable, Domain]) -> None:
        self._domains, self._encoding = domains, encoding_of(domains)
        self.variables = tuple(
            label if (span, lowest) == (1, 0) else (label, "bit", bit)
            for label, (lowest, span, _) in domains.items()
            for bit in range(span.bit_length())
        )

    @property
    def labels(self) -> tuple[Hashable, ...]:
        return tuple(self._domains)

    @cached_property
    def layout(self) -> Layout:
        encoding = self._encoding
        parts = encoding.lowest, encoding.step, encoding.first, encoding.bits
        narrowed = set(self.narrowed)  # The model allows these more than their domains here.
        domains = {
            label: range(lowest, lowest + step * span + 1, step)
            for label, (lowest, span, step) in self._domains.items()
            if label not in narrowed
        }
        return Layout(self.labels, self.shape, encoding.width, *parts, domains)

    def encode(self, labels: Sequence[Hashable], values: NDArray[Any]) -> Rows:
        if set(self.variables) <= set(labels):
            return super().encode(labels, values)
        encoding = self._encoding
        steps = (values[:, columns_of(self.labels, labels)] - encoding.lowest) / encoding.step
        beyond = ((steps < 0) | (steps > encoding.span)).any(axis=0)
        for label in set(self.narrowed).intersection(itertools.compress(self.labels, beyond)):
            raise InputError(
                f"the samples give {label!r} a value that no optimum has, and only the objective "
                "bounds it. Give it a lower and an upper bound that hold the samples"
            )
        stray = ((steps % 1 != 0) | (steps < 0) | (steps >= 2**encoding.bits)).any(axis=0)
        if stray.any():
            label = self.labels[int(stray.argmax())]
            raise InputError(f"the samples give {label!r} a value outside its bounds")
        return encoding.rows(steps.astype(np.int64))

    def _codes(self) -> list[list[Any]]:
        """For a definition: how each variable is written."""
        encoding = self._encoding
        parts = (encoding.lowest, encoding.step, encoding.first, encoding.bits)
        codes = zip(map(_labels.to_json, self.labels), *(p.tolist() for p in parts), strict=True)
        return list(map(list, codes))


def integer_domain(label: Hashable, low: float, high: float) -> Domain:
    """The integers from ``low`` to ``high``, either of which may be rounded or infinite."""
    if max(abs(low), abs(high)) <= 2**FLOAT_BITS:
        low, high = numbers.whole_at_least(low), -numbers.whole_at_least(-high)
        if 0 <= high - low < 2**MOST_BITS:
            return Domain(low, high - low)
    if low > high:
        raise InputError(
            f"no value fits integer variable {label!r}, which runs from {low} to {high}. "
            "Correct its bounds; a lower bound that is not given is 0"
        )
    raise InputError(
        f"integer variable {label!r} runs from {low} to {high}. "
        f"Give it a lower and an upper bound less than 2**{MOST_BITS} apart"
    )


def encoding_of(domains: Mapping[Hashable, Domain]) -> Encoding:
    lowest, span, step = np.array(list(domains.values()), dtype=np.int64).reshape(-1, 3).T
    return Encoding(lowest, step, span)
