"""The goal of an enumeration: meet the deadline."""

import math
from typing import Any

from qenum._backends.contract import Sampler
from qenum._enumeration.conclusion import rule_for
from qenum._records.result import Step
from qenum._records.run import StopReason
from qenum._rule.rule import Rule
from qenum._run.ledger import Ledger
from qenum._run.planning import toward_deadline
from qenum._run.progress import Progress
from qenum._run.source import Round, Source

_STEPS_KEPT = 500


class Enumeration:
    def __init__(self, rule: Rule, max_solutions: int, verify_budget: float) -> None:
        self._rule, self._max_solutions, self._verify_budget = rule, max_solutions, verify_budget
        self._steps: list[Step] = []
        self._latest: list[Step] = []
        self._stride = 1

    def settings(self) -> dict[str, Any]:
        ratio = self._rule.ratio
        return {
            "epsilon": float(self._rule.epsilon),
            "ratio": None if ratio is None else float(ratio),
            "max_solutions": self._max_solutions,
            "verify_budget": min(self._verify_budget, 1e300),
        }

    @property
    def history(self) -> list[Step]:
        return self._steps + self._latest

    def plan(self, source: Source, sampler: Sampler) -> Round:
        deadline = rule_for(self._rule, source.info).deadline(source.ledger.tally)
        return toward_deadline(deadline, source.ledger, sampler)

    def reached(self, source: Source) -> StopReason | None:
        ledger = source.ledger
        if ledger.flaw is not None:
            return "backend_error"
        # One batch cannot show a replay. Only where another is free is it worth drawing for that.
        enough = ledger.batches >= (1 if source.backend.paid or source.info.fair else 2)
        met = rule_for(self._rule, source.info).met(ledger.tally)
        if enough and met and not ledger.watch.repeating:
            return "deadline"
        return "max_solutions" if len(ledger.tally) > self._max_solutions else None

    def record(self, source: Source, bar: Progress) -> None:
        step = self.add_step(source.ledger, rule_for(self._rule, source.info))
        best = source.ledger.tally.best
        if best is None:
            bar.show(f"nothing feasible in {step.reads:,} reads", 0, math.inf)
            return
        target = "?" if math.isinf(step.deadline) else f"{step.deadline:,}"
        text = f"best {source.problem.objective(best):.8g}, {step.found:,} found"
        bar.show(f"{text}, hits {step.hits:,}/{target}", step.hits, step.deadline)

    def add_step(self, ledger: Ledger, rule: Rule) -> Step:
        """History is thinned as it grows, so that a long run takes no more memory."""
        tally = ledger.tally
        step = Step(ledger.reads, tally.hits, len(tally), rule.deadline(tally))
        self._latest = [step]
        if ledger.batches % self._stride == 0:
            self._steps.append(self._latest.pop())
        if len(self._steps) == _STEPS_KEPT:
            self._steps, self._stride = self._steps[1::2], 2 * self._stride
        return step
