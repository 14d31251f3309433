"""Ocean's composites and hybrid workflows, which reach a QPU through the dimod adapter."""

import hybrid
import networkx as nx
import pytest
from dwave.system import EmbeddingComposite, ParallelEmbeddingComposite

import qenum
from helpers import assert_each_job_counted_once, sampled, triangle
from qenum import QenumWarning

BRIEF = {"max_iter": 2, "tabu_timeout": 1, "sa_sweeps": 10, "qpu_reads": 10}
unfinished = pytest.mark.filterwarnings("ignore::qenum.QenumWarning")


@unfinished
@pytest.mark.parametrize("is_given", [False, True])
def test_kerberos_is_paid_journalled_and_metered(service, is_given):
    qpu = {"qpu_sampler": service.sampler()} if is_given else {}
    backend = qenum.from_sampler(hybrid.KerberosSampler(), **BRIEF, **qpu)
    result = sampled(triangle(), backend, max_qpu_seconds=0.4)
    assert (result.stop_reason, result.journal is not None) == ("max_qpu_seconds", True)
    assert 0.2 < result.spending.qpu_seconds == pytest.approx(service.qpu_seconds)
    assert service.qpu_seconds <= 0.4
    assert "Simulated" in str(result)
    assert all("sample" not in vars(sampler) for sampler in qpu.values())


def test_kerberos_on_a_local_sampler_is_free():
    local = hybrid.samplers.SimulatedAnnealingSampler()
    assert not qenum.from_sampler(hybrid.KerberosSampler(), qpu_sampler=local).paid


@unfinished
def test_a_qpu_inside_a_workflow_is_found(service):
    on_qpu = hybrid.QPUSubproblemAutoEmbeddingSampler(num_reads=5, qpu_sampler=service.sampler())
    workflow = hybrid.Race(hybrid.IdentityDecomposer() | on_qpu | hybrid.SplatComposer())
    result = sampled(triangle(), hybrid.HybridSampler(workflow | hybrid.ArgMin()), max_reads=3)
    assert (result.reads, len(service.jobs), result.journal is not None) == (3, 3, True)
    assert result.spending.qpu_seconds == pytest.approx(service.qpu_seconds)


@unfinished
def test_long_anneals_stay_within_the_limit_on_a_jobs_duration(service):
    backend = qenum.from_sampler(EmbeddingComposite(service.sampler()), annealing_time=2000)
    result = sampled(triangle(), backend, ratio=1e6, max_reads=4000, max_qpu_seconds=20)
    assert result.reads == 4000
    assert_each_job_counted_once(result, service)


def test_parallel_embeddings_do_not_overrun_max_reads(service):
    composite = ParallelEmbeddingComposite(
        service.sampler(),
        source=nx.Graph(list(triangle().quadratic)),
        embedder_kwargs={"max_num_emb": 6},
    )
    with pytest.warns(QenumWarning, match="max_reads"):
        result = sampled(triangle(), composite, ratio=1e6, max_reads=1000)
    assert result.reads == 996
    assert_each_job_counted_once(result, service, copies=6)
