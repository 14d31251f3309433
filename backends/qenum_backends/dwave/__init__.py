"""D-Wave's quantum annealers."""

import math
from collections.abc import Collection, Hashable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any

from qenum.plugin import (
    Backend,
    Problem,
    Sampler,
    Setup,
    checked_tilt,
    one_of,
    real_number,
    whole_number,
)

Embedding = Mapping[Hashable, Sequence[int]]

_LATER_DEFAULTS = {
    "copies": 1,
    "embeddings": 1,
    "gauges": True,
    "initial_state": None,
    "tilt": "auto",
}
"""Recorded only if set, since the journals of version 0.1.0 lack them."""


@dataclass(frozen=True)
class DWave(Backend):
    """A D-Wave QPU, from your Ocean configuration. Reads cost money.

    Attributes:
        sampler: A ``DWaveSampler`` of your own, not wrapped in a composite. It is left open.
        solver: The name of a QPU. By default, the one that Ocean would choose.
        embedding: The chain of qubits for each variable of ``problem.bqm()``, which qenum then
            sends as it is. Those in a list of embeddings are used side by side.
        chain_strength: In the units of the model's Ising form. By default a simulation's choice.
        chain_breaks: ``discard`` a read with a broken chain, or ``vote``, with ties at random.
            With ``auto`` the simulation decides.
        annealing_time: In microseconds.
        parameters: Other solver parameters. ``reduce_intersample_correlation`` is on by default.
        reads_per_job: At most this many, each job with a gauge of its own.
        timeout: Seconds to wait for a job. One that takes longer is fetched on resuming.
        retries: Attempts after the first at a request that meets 429, 5xx or a lost connection.
        abandon: The id of a job in the journal that can no longer be fetched, to give it up.
        copies: Lay up to this many copies of the problem side by side. Each gives its own read.
            With ``auto``, only tilted jobs have copies.
        embeddings: Find this many ways to lay them, of which each job takes one at random.
        gauges: Whether each job flips the signs of random variables, to average out stray fields.
        initial_state: For a reverse anneal: a solution, or ``random`` for a new one in each job.
        tilt: The size of the random fields that bring out suppressed optima, or 0 for none. With
            ``auto``, an enumeration that measures its ratio chooses it.
    """

    name = "dwave"
    requires = ("dwave.system", "dwave.cloud", "minorminer")
    extra = "dwave"
    default_max_reads = None

    sampler: Any = field(default=None, repr=False)
    solver: str | None = None
    embedding: Embedding | Sequence[Embedding] | None = None
    chain_strength: float | None = None
    chain_breaks: str = "auto"
    annealing_time: float | None = None
    parameters: Mapping[str, Any] | None = None
    reads_per_job: int | None = field(default=None, compare=False)
    timeout: float = field(default=600, compare=False)
    retries: int = field(default=7, compare=False)
    abandon: str | None = field(default=None, compare=False)
    copies: int | str = "auto"
    embeddings: int = 1
    gauges: bool = True
    initial_state: Any = None
    tilt: float | str = "auto"

    def __post_init__(self) -> None:
        wraps = hasattr(self.sampler, "child")
        if self.sampler is not None and (wraps or not hasattr(self.sampler, "edgelist")):
            raise TypeError(
                f"sampler must be a DWaveSampler itself; got a {type(self.sampler).__name__}. "
                "qenum does the embedding, so pass a composite's child"
            )
        if self.sampler is not None and self.solver is not None:
            raise ValueError("a sampler has its solver already; pass one or the other")
        one_of("chain_breaks", self.chain_breaks, ["auto", "discard", "vote"])
        if not isinstance(self.parameters, Mapping | None):
            raise TypeError(f"parameters must be a dict; got {self.parameters!r}")
        if not isinstance(self.gauges, bool):
            raise TypeError(f"gauges must be True or False; got {self.gauges!r}")
        self._check_placing()
        if checked_tilt(self.tilt) not in (0, "auto") and self.tilt_size is None:
            raise ValueError("fast_anneal allows no fields, and a tilt is one; leave out tilt")
        if self.starts_at_random and self.reads_per_job is not None:
            raise ValueError(
                "with initial_state='random' a job has one anneal, since reads that shared a start "
                "would not be independent. Leave out reads_per_job, and use copies for more reads"
            )
        for name in ("chain_strength", "annealing_time"):
            if getattr(self, name) is not None:
                real_number(name, getattr(self, name), minimum=1e-300)
        if self.reads_per_job is not None:
            whole_number("reads_per_job", self.reads_per_job)
        real_number("timeout", self.timeout, infinite=True)
        whole_number("retries", self.retries, minimum=0)

    @property
    def paid(self) -> bool:
        return True

    @property
    def min_jobs(self) -> int:
        return 8

    @property
    def tilt_size(self) -> float | str | None:
        return None if (self.parameters or {}).get("fast_anneal") else self.tilt

    @property
    def untilted_copies(self) -> int:
        return 1 if self.copies == "auto" else whole_number("copies", self.copies)

    @property
    def starts_at_random(self) -> bool:
        return isinstance(self.initial_state, str) and self.initial_state == "random"

    def encodes(self, problem: Problem) -> bool:
        """Not with an embedding, or with chains so strong that they must be for heavy penalties."""
        heaviest = max(problem.penalties.values(), default=math.inf)
        return self.embedding is None and (self.chain_strength or 0) < heaviest / 4

    def options(self) -> dict[str, Any]:
        from qenum_backends.dwave.connection import identity_of

        options = super().options() | {"copies": self.untilted_copies}
        if options.pop("sampler") is not None:
            options["solver"] = identity_of(self.sampler)
        unset = {name for name, value in _LATER_DEFAULTS.items() if _is(options[name], value)}
        options["initial_state"] = _in_order(self.initial_state)
        return {name: value for name, value in options.items() if name not in unset}

    def prepare(self, problem: Problem, setup: Setup = Setup()) -> Sampler:
        from qenum_backends.dwave.sampler import prepared  # Loads the cloud client.

        return prepared(self, problem, setup)

    def cancel_jobs(self, job_ids: Sequence[str]) -> list[str]:
        from qenum_backends.dwave.sampler import cancelled

        return cancelled(self, job_ids)

    def _check_placing(self) -> None:
        most = max(self.untilted_copies, whole_number("embeddings", self.embeddings))
        if self.embedding is None:
            return
        given: Any = self.embedding
        several = given if isinstance(given, list | tuple) else [given]
        if not several or not all(isinstance(each, Mapping) for each in several):
            raise TypeError(f"embedding must be a dict, or a list of them; got {self.embedding!r}")
        for chain in (chain for each in several for chain in each.values()):
            if not isinstance(chain, Collection):
                raise TypeError(f"each chain of an embedding must list qubits; got {chain!r}")
        if most > 1:
            raise ValueError(
                "copies and embeddings are for embeddings that qenum finds. "
                "For copies of your own, pass a list as embedding"
            )


def _is(option: Any, default: Any) -> bool:
    return option is None if default is None else bool(option == default)


def _in_order(state: Any) -> Any:
    """A set of nodes, or the two of a cut, as lists that are the same in every process."""
    if isinstance(state, Set):
        return sorted(map(repr, state))
    return list(map(_in_order, state)) if isinstance(state, list | tuple) else state
