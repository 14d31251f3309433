"""Which sampler draws each round of a run."""

import dataclasses
from functools import cached_property

from qenum._backends.contract import Backend, Sampler, Setup
from qenum._backends.registry import blaming
from qenum._journal.store import Journal
from qenum._provenance import recordable
from qenum._records.run import TILTED
from qenum._run.planning import Round, has_queue
from qenum._run.scoring import Scorer
from qenum._run.seeds import Seeds
from qenum._run.tilting import TiltedSamplers


@dataclasses.dataclass
class Samplers:
    """The run's ``own`` sampler, and those for its tilts, which are set up when first needed."""

    backend: Backend
    own: Sampler
    setup: Setup
    scorer: Scorer
    seeds: Seeds
    journal: Journal | None

    def for_round(self, planned: Round, number: int, index: int = 0) -> tuple[Sampler, Round]:
        """The sampler for the batch of this number, which has this index in its round.

        The round comes back with the size of its batches, and as many as may be drawn together.
        """
        if planned.role not in TILTED:
            return self.own, planned
        with blaming(self.backend):
            seed = self.seeds.of(planned.role, number)
            sampler, reads = self._tilted.for_round(planned, seed, index)
        # Jobs that are pending were laid out by the settings on record.
        if self.journal and not self.journal.jobs.are_outstanding:
            self.journal.put_tilter(recordable(self._tilted.settings))
        batches = 1
        if has_queue(sampler, paid=self.backend.paid):
            batches = max(
                planned.batches, -(-(planned.enough_tilts or 0) // self._tilted.per_batch)
            )
        return sampler, planned._replace(reads=reads, batches=batches)

    @property
    def tilts_as_on_record(self) -> bool:
        """False once the tilted jobs have had to be laid out anew."""
        with blaming(self.backend):
            settings = recordable(self._tilted.settings)
        return self.journal is not None and settings == self.journal.get("tilter")

    @cached_property
    def _tilted(self) -> TiltedSamplers:
        frozen = self.journal.get("tilter") if self.journal else None
        setup = dataclasses.replace(self.setup, frozen=frozen, trial=None)
        return TiltedSamplers(self.backend, self.own, setup, self.scorer)
