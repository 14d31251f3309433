"""A problem laid on one chip: what each job sends, and what it will cost."""

import bisect
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from qenum.plugin import BackendError, Problem
from qenum_backends.dwave import embedding, starts
from qenum_backends.dwave.chains import Chains, Embeddings
from qenum_backends.dwave.chip import Chip
from qenum_backends.dwave.copies import copies_beside
from qenum_backends.dwave.parameters import PER_QUBIT, checked_parameters
from qenum_backends.dwave.program import Program
from qenum_backends.dwave.settings import decided, ising_of

if TYPE_CHECKING:
    from qenum_backends.dwave import DWave

_NOISE = 0.03
"""Roughly the error in each field and coupling, where the range of the couplings is ±1."""

_LONG_CHAIN = 10


class Misfit(BackendError):
    """The chip has been recalibrated, and can no longer run what the settings say."""

    def __init__(self, was: str, now: str, cause: str, *, of_added_copies: bool) -> None:
        remedy = "Another embedding is another distribution, so more reads need a new journal"
        if of_added_copies:
            remedy = "Run again with the same journal, to lay the copies for tilts anew"
        super().__init__(
            f"the solver was {was} and is now {now}, where the embedding no longer fits ({cause}). "
            f"Every paid read is kept. {remedy}"
        )


class Layout:
    """Where a problem lies on a chip, and at what scale.

    ``frozen`` are settings to keep. Those of version 0.1.0 have no ``scale``.
    """

    def __init__(
        self,
        backend: "DWave",
        problem: Problem,
        chip: Chip,
        seed: int,
        frozen: Mapping[str, Any] | None,
    ) -> None:
        self.chip, self._backend, self._problem, self._seed = chip, backend, problem, seed
        self._parameters = frozen["parameters"] if frozen else checked_parameters(backend, chip)
        self._ising = ising = ising_of(problem, self._parameters)
        settings = dict(frozen or decided(backend, problem, ising, self._parameters, chip, seed))
        self.settings, self.embeddings = settings, embeddings_of(backend, settings)
        if self._is_recalibrated:
            self._check_chains(embedding.graph_of(ising))
        self._programs = {chains: self._program(chains) for chains in self.embeddings.each}
        if not frozen:
            settings["scale"] = self._largest_scale()
        elif self._is_recalibrated and settings.get("scale", 0) > self._largest_scale():
            raise self._misfit("its couplings would be out of range")
        self.max_reads = self.embeddings.copies * self._most_anneals()

    def on(self, chip: Chip) -> "Layout":
        return Layout(self._backend, self._problem, chip, self._seed, self.settings)

    def for_tilts(self, added: dict[str, Any] | None) -> "Layout":
        """With the copies that ``added`` to the settings has. If it is None, they are found now."""
        if added is None:
            added = {"embeddings": [self._more_copies()]} if self._may_add_copies else {}
        return Layout(self._backend, self._problem, self.chip, self._seed, self.settings | added)

    def gauged(self, seed: int, tilted: Sequence[Problem] = ()) -> Any:
        """The model of one job. ``tilted`` has a problem for each copy, or none."""
        program = self._programs[self.embeddings.of(seed)]
        scale = self.settings.get("scale") or (
            1 if self._may_scale else min(program.scale_in(seed), 1)
        )
        if tilted:
            program = program.tilted(self._problem.qubo, [each.qubo for each in tilted], scale)
        return program.gauged(seed, scale)

    def job_parameters(self, reads: int, seed: int) -> dict[str, Any]:
        job = {**self._parameters, "num_reads": self._anneals(reads), "answer_mode": "raw"}
        if "scale" in self.settings and "auto_scale" in self.chip.properties["parameters"]:
            job["auto_scale"] = False
        if (start := self.settings.get("initial_state")) is not None:
            chains = self.embeddings.of(seed)
            job["initial_state"] = starts.initial_state(start, chains, seed, self.chip.width)
        return job

    def qpu_seconds(self, reads: int) -> float:
        qubits = max(len(chains.qubits) for chains in self.embeddings.each)
        return self.chip.qpu_seconds(qubits, self._anneals(reads), self._parameters)

    @property
    def notes(self) -> list[str]:
        backend, settings, notes = self._backend, self.settings, []
        if self.chip.solver is None or self.chip.properties.get("simulated"):
            notes.append("Simulated: these reads came from a stand-in, not from a QPU.")
        if not self._may_scale and (scale := settings.get("scale", 1)) < 1:
            where = " in every gauge" if backend.gauges else ""
            notes.append(f"The model was scaled by {scale:.4g}, to be within range{where}.")
        if (copies := self.embeddings.copies) < backend.untilted_copies:
            notes.append(
                f"Room was found for {copies:,} of the {backend.untilted_copies:,} copies."
            )
        if (found := len(self.embeddings.each)) < backend.embeddings:
            notes.append(f"Only {found:,} of the {backend.embeddings:,} embeddings could be found.")
        if "initial_state" in settings:
            notes.append(starts.caveat(settings["initial_state"]))
        return notes

    @property
    def warnings(self) -> list[str]:
        problem, warnings, longest = self._problem, [], self.embeddings.longest
        remedy = "Try repair=True, or a smaller model."
        if problem.penalties:
            remedy += " Chains are shortest in the compact form of qenum.encode."
        if (step := problem.cost_step * self.settings.get("scale", 1)) < _NOISE:
            warnings.append(
                f"The model's smallest difference in cost, about {problem.cost_step:.3g}, is "
                f"{step:.2g} on the chip's scale, below its noise of about {_NOISE}. The chip will "
                "hardly tell the optima from the states just above them. Round the coefficients, "
                "lower any large penalty or chain_strength, or try repair=True."
            )
        if longest > _LONG_CHAIN:
            warnings.append(
                f"The chains are up to {longest} qubits long. Beyond about {_LONG_CHAIN}, they "
                f"break often, or must be so strong that they crowd out the model. {remedy}"
            )
        return warnings

    @property
    def _may_scale(self) -> bool:
        return bool(self._parameters.get("auto_scale", True))

    @property
    def _is_recalibrated(self) -> bool:
        return bool(self.settings["solver"] != self.chip.identity)

    @property
    def _may_add_copies(self) -> bool:
        """Not where the user has laid copies or tuned qubits, or the solver scales each job."""
        backend = self._backend
        is_placed = isinstance(backend.embedding, Sequence) or any(
            map(self._parameters.get, PER_QUBIT)
        )
        is_free = backend.copies == "auto" and backend.embeddings == 1 and not is_placed
        return is_free and "scale" in self.settings

    def _more_copies(self) -> list[embedding.Copy]:
        """The run's own, and others that are within range at its scale."""
        first, *others = copies_beside(
            self.settings["chains"], embedding.graph_of(self._ising), self.chip.graph, self._seed
        )
        programs = (self._program(Chains([each], vote=False, gauges=False)) for each in others)
        fits = (each.scale_in_every_gauge() >= self.settings["scale"] for each in programs)
        return [first, *itertools.compress(others, fits)]

    def _program(self, chains: Chains) -> Program:
        gains = [gain for _, gain in self._parameters.get("h_gain_schedule", ())]
        return Program(self._ising, chains, self.settings["chain_strength"], self.chip, gains)

    def _largest_scale(self) -> float:
        """The largest scale that the chip allows.

        It is the same with gauges and without, so that the two compare at one temperature.
        """
        programs = self._programs.values()
        if self._may_scale or self._backend.gauges:
            scale = min(program.scale_in_every_gauge() for program in programs)
        else:
            scale = min(program.scale_in(0) for program in programs)
        return scale if self._may_scale else min(scale, 1.0)

    def _check_chains(self, source: Any) -> None:
        for chains in self.embeddings.each:
            for first in range(0, len(chains.each), len(source)):
                copy = dict(zip(source, chains.each[first : first + len(source)], strict=True))
                if cause := embedding.misfit_of(copy, source, self.chip.graph):
                    raise self._misfit(cause)

    def _misfit(self, cause: str) -> Misfit:
        has_added = self._may_add_copies and "embeddings" in self.settings
        return Misfit(self.settings["solver"], self.chip.identity, cause, of_added_copies=has_added)

    def _anneals(self, reads: int) -> int:
        return math.ceil(reads / self.embeddings.copies)

    def _most_anneals(self) -> int:
        properties, copies = self.chip.properties, self.embeddings.copies
        most = properties.get("num_reads_range", [1, 10_000])[1]
        if (wanted := self._backend.reads_per_job) is not None:
            most = min(most, wanted // copies)
        elif self._backend.starts_at_random:
            most = 1  # Reads that shared a start would resemble each other.
        seconds = properties.get("problem_run_duration_range", [0, 1e6])[1] / 1e6
        sizes = range(copies, copies * int(most) + 1, copies)
        return max(bisect.bisect_right(sizes, seconds, key=self.qpu_seconds), 1)


def embeddings_of(backend: "DWave", settings: Mapping[str, Any]) -> Embeddings:
    policy = settings.get("chain_breaks", backend.chain_breaks)
    return Embeddings(settings, vote=policy == "vote", gauges=backend.gauges)
