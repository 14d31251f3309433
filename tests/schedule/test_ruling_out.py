"""The proof that no optimum lies outside recombination's span."""

from unittest import mock

import dimod
import pytest

import qenum
from helpers import Scripted
from qenum import QenumWarning
from qenum._exact import choice

PAIRS = 12


def pairs_and_a_switch(price):
    """One of each pair, in 4,096 ways. The switch costs this much, and forces the first choices."""
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", [*range(2 * PAIRS), "switch"])
    cqm.set_objective([*((v, 1) for v in range(2 * PAIRS)), ("switch", price)])
    for pair in range(PAIRS):
        cqm.add_constraint([(2 * pair, 1), (2 * pair + 1, 1)], ">=", 1)
        cqm.add_constraint([(2 * pair, 1), ("switch", -1)], ">=", 0)
    return cqm


def run(price, **options):
    """The sampler never tries the switch, and no engine searches the whole problem."""
    reads = [{v: (v + flip) % 2 for v in range(2 * PAIRS)} | {"switch": 0} for flip in (0, 1)]
    with mock.patch("qenum._exact.portfolio.engines_for", return_value=[]):
        backend = Scripted(reads * 200)
        return qenum.enumerate_optima(pairs_and_a_switch(price), backend, max_reads=400, **options)


@pytest.mark.slow
def test_a_span_with_nothing_outside_it_is_proved(tmp_path):
    result = run(1, journal=tmp_path / "run")
    assert (result.basis, len(result.solutions)) == ("proved", 2**PAIRS)
    assert result.proved_by.startswith("recombination and ")
    assert qenum.load(tmp_path / "run").proved_by == result.proved_by


@pytest.mark.slow
@pytest.mark.parametrize("name", ["clingo", "core-guided clingo", "branch and bound", "CP-SAT"])
@pytest.mark.parametrize(("price", "count"), [(0, 2**PAIRS + 1), (-1, 1), (1, 2**PAIRS)])
def test_an_optimum_outside_it_is_found_instead(name, price, count):
    def alone(problem):
        return [engine for engine in choice.engines_outside(problem) if engine.name == name]

    with mock.patch("qenum._schedule.exact.engines_outside", alone):
        if price > 0:
            assert run(price).proved_by == f"recombination and {name}"
            return
        with pytest.warns(QenumWarning, match="Not complete|not known to be"):
            result = run(price)
    assert (result.basis, len(result.solutions)) == ("none", count)
