"""What a user is told while waiting, and when a run stops short."""

import re
import time
from unittest import mock

import dimod
import numba
import pytest

from helpers import dwave, ring, sampled
from qenum import QenumWarning
from qenum._run.progress import Progress
from qenum.testing import ReferenceBackend

COUNTLESS = dimod.BQM.from_ising({}, {(2 * i, 2 * i + 1): 1 for i in range(45)})


@pytest.fixture
def shown():
    """Each line that the bar is given, with the time left."""
    lines = []

    def show(_, text, done=0, needed=0, left=""):
        lines.append((text, left))

    with mock.patch.object(Progress, "show", show):
        yield lines


@pytest.mark.parametrize("ratio", [None, 3])
def test_a_short_run_says_about_how_many_reads_it_lacks(ratio):
    backend = ReferenceBackend(ratio=2, hit_rate=0.1)
    whole = sampled(ring(9), backend, ratio=ratio)
    with pytest.warns(QenumWarning, match="needs about .* more reads"):
        short = sampled(ring(9), backend, ratio=ratio, max_reads=whole.reads // 3)
    assert 0.5 < (short.reads + short.more_reads) / whole.reads < 2
    assert (whole.more_reads, whole.outlook) == (None, None)


@pytest.mark.slow
def test_a_paid_run_says_it_in_qpu_time(service, tmp_path):
    with pytest.warns(QenumWarning, match="of QPU time"):
        sampled(ring(9), dwave(tilt=0), max_reads=100, journal=tmp_path / "run")
    with pytest.warns(QenumWarning, match="tilts needed so far.*of QPU time"):
        sampled(ring(9), dwave(copies=4), max_reads=2500)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [({"ratio": 1e15}, "A given ratio"), ({"ratio": 1, "recombine": True}, "A given ratio")],
)
def test_a_run_that_more_reads_will_not_finish_says_what_would(options, remedy):
    with pytest.warns(QenumWarning, match=f"will not help much. {remedy}") as caught:
        sampled(COUNTLESS, max_reads=300, **options)
    assert "raise max_reads" not in str(caught[-1].message)


@pytest.mark.slow
def test_a_sampler_whose_hits_never_repeat_is_pointed_to_recombination():
    with pytest.warns(QenumWarning, match="recombine=True"):
        sampled(COUNTLESS, max_reads=3000)


def test_a_hopeless_paid_run_says_so_before_most_of_its_budget_is_spent(service):
    spent = []
    with mock.patch("qenum._enumeration.progress_text.warn") as warn:
        warn.side_effect = lambda _: spent.append(service.qpu_seconds)
        with pytest.warns(QenumWarning, match="max_qpu_seconds"):
            sampled(ring(5), "dwave", ratio=1e9, max_qpu_seconds=1)
    assert "unlikely to finish" in warn.call_args.args[0]
    assert len(spent) == 1
    assert spent[0] < service.qpu_seconds / 4


def test_the_bar_shows_tuning_and_then_the_time_left(shown):
    sampled(ring(31))
    assert shown[0][0].startswith("tuning")
    assert any(re.fullmatch(r"[\d.]+ s", left) for _, left in shown)


def test_the_bar_moves_on_while_a_kernel_compiles(capsys):
    bar = Progress(True)
    with numba.core.event.trigger_event("numba:compile"):
        bar.show("tuning")
        for _ in range(100):
            time.sleep(0.1)
            if "compiling" in capsys.readouterr().err:
                break
        else:
            pytest.fail("the bar never named the compiler")
    bar.close()
