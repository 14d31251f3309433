"""A solver keeps its name and gets a new working graph."""

import pytest
from dwave.system import EmbeddingComposite

import qenum
from helpers import KITE_CLIQUES, assert_each_job_counted_once, dwave, kite, sampled
from qenum import BackendError

PROBLEM = qenum.max_clique(kite())


def in_use(journal):
    return [qubit for chain in qenum.load(journal).backend.settings["chains"] for qubit in chain]


@pytest.mark.slow
def test_a_run_goes_on_where_its_embedding_still_fits(service, unfetched):
    service.recalibrate(dead=sorted(set(service.sampler().nodelist) - set(in_use(unfetched)))[:9])
    result = sampled(PROBLEM, dwave(), journal=unfetched, epsilon=1e-99)
    assert (result.solutions, result.complete, len(service.jobs) > 2) == (KITE_CLIQUES, True, True)
    assert_each_job_counted_once(result, service)
    assert sum("was recalibrated" in note for note in result.backend.notes) == 1
    assert qenum.load(unfetched) == result


def test_a_paid_job_is_fetched_where_it_does_not(service, unfetched):
    service.recalibrate(dead=in_use(unfetched)[:1])
    with pytest.raises(BackendError, match=r"no longer fits.*new journal") as caught:
        sampled(PROBLEM, dwave(), journal=unfetched, epsilon=1e-99)
    assert (caught.value.result.spending.pending_jobs, len(service.jobs)) == ([], 8)
    assert_each_job_counted_once(caught.value.result, service)
    assert "recalibrated" not in str(caught.value.result)


@pytest.mark.slow
@pytest.mark.parametrize("is_stale", [False, True])
def test_a_journal_accepts_the_users_sampler_for_the_same_solver(service, is_stale):
    old = service.sampler()
    service.inject("submit", "hang", after=1)
    with pytest.raises(BackendError) as caught:
        sampled(PROBLEM, dwave(sampler=old, timeout=0))
    service.release()
    service.recalibrate()
    backend = dwave(sampler=old if is_stale else service.sampler())
    result = sampled(PROBLEM, backend, journal=caught.value.result.journal, epsilon=1e-99)
    assert result.complete
    assert_each_job_counted_once(result, service)


@pytest.mark.slow
def test_a_new_run_on_a_stale_sampler_avoids_the_dead_qubits(service):
    old = service.sampler()
    service.recalibrate(dead=in_use(sampled(PROBLEM, dwave(sampler=old)).journal))
    assert sampled(PROBLEM, dwave(sampler=old)).solutions == KITE_CLIQUES


@pytest.mark.slow
def test_the_graph_may_change_between_two_jobs(service, monkeypatch):
    accept = service._accept

    def accept_and_recalibrate(job, fault):
        reply = accept(job, fault)
        if len(service.jobs) == 1 and "id" in reply:
            service._chip.recalibrate([])
        return reply

    monkeypatch.setattr(service, "_accept", accept_and_recalibrate)
    result = sampled(PROBLEM, dwave())
    assert (result.complete, "was recalibrated" in result.backend.notes[-1]) == (True, True)
    assert_each_job_counted_once(result, service)


@pytest.mark.slow
def test_a_composite_goes_on_too_and_says_so(service):
    journal = sampled(PROBLEM, EmbeddingComposite(service.sampler())).journal
    service.recalibrate()
    composite = EmbeddingComposite(service.sampler())
    result = sampled(PROBLEM, composite, journal=journal, epsilon=1e-300)
    assert (result.complete, "are pooled" in result.backend.notes[-1]) == (True, True)
