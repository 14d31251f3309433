"""D-Wave's quantum annealers."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from qenum.plugin import Backend, Problem, Sampler, Setup, one_of, real_number, whole_number


@dataclass(frozen=True)
class DWave(Backend):
    """A D-Wave QPU, from your Ocean configuration. Reads cost money.

    Attributes:
        sampler: A ``DWaveSampler`` of your own, not wrapped in a composite. It is left open.
        solver: The name of a QPU. By default, the one that Ocean would choose.
        embedding: The chain of qubits for each variable of ``problem.bqm()``.
        chain_strength: In the units of the model's Ising form. By default Ocean's estimate.
        chain_breaks: ``discard`` a read with a broken chain, or ``vote``, with ties at random.
        annealing_time: In microseconds.
        parameters: Other solver parameters. ``reduce_intersample_correlation`` is on by default.
        reads_per_job: At most this many, each job with a gauge of its own.
        timeout: Seconds to wait for a job. One that takes longer is fetched on resuming.
        retries: Attempts after the first at a request that meets 429, 5xx or a lost connection.
        abandon: The id of a job in the journal that can no longer be fetched, to give it up.
    """

    name = "dwave"
    requires = ("dwave.system", "dwave.cloud", "minorminer")
    extra = "dwave"
    default_max_reads = None

    sampler: Any = field(default=None, repr=False)
    solver: str | None = None
    embedding: Mapping[Hashable, Sequence[int]] | None = None
    chain_strength: float | None = None
    chain_breaks: str = "discard"
    annealing_time: float | None = None
    parameters: Mapping[str, Any] | None = None
    reads_per_job: int | None = field(default=None, compare=False)
    timeout: float = field(default=600, compare=False)
    retries: int = field(default=7, compare=False)
    abandon: str | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        wraps = hasattr(self.sampler, "child")
        if self.sampler is not None and (wraps or not hasattr(self.sampler, "edgelist")):
            raise TypeError(
                f"sampler must be a DWaveSampler itself; got a {type(self.sampler).__name__}. "
                "qenum does the embedding, so pass a composite's child"
            )
        if self.sampler is not None and self.solver is not None:
            raise ValueError("a sampler has its solver already; pass one or the other")
        one_of("chain_breaks", self.chain_breaks, ["discard", "vote"])
        for name in ("embedding", "parameters"):
            if not isinstance(getattr(self, name), Mapping | None):
                raise TypeError(f"{name} must be a dict; got {getattr(self, name)!r}")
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

    def options(self) -> dict[str, Any]:
        from qenum_backends.dwave.connection import identity_of

        options = super().options()
        if options.pop("sampler") is not None:
            options["solver"] = identity_of(self.sampler)
        return options

    def prepare(self, problem: Problem, setup: Setup = Setup()) -> Sampler:
        from qenum_backends.dwave.sampler import prepared  # Loads the cloud client.

        return prepared(self, problem, setup)
