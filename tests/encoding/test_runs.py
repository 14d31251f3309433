"""Which runs are encoded, what they keep, and what they say when the pilot knows better."""

import contextlib
import sqlite3
import zlib
from concurrent.futures import ThreadPoolExecutor

import dimod
import networkx as nx
import numpy as np
import pytest
from dwave.samplers import SimulatedAnnealingSampler
from dwave.system import EmbeddingComposite, FixedEmbeddingComposite, LazyFixedEmbeddingComposite

import qenum
from constrained_models import FIXED_OPTIMA, dominating_sets, with_a_fixed_variable
from helpers import Scripted, as_set, dwave, sampled, without_clock
from qenum import QenumWarning
from qenum.testing import ReferenceBackend

MODEL = with_a_fixed_variable()


class Encoding(ReferenceBackend):
    """A plugin that opts in."""

    def encodes(self, problem):
        return True


class Stuck(dimod.Sampler):
    """Draws evenly from some states, whatever the model is."""

    parameters = {"num_reads": [], "seed": []}  # noqa: RUF012
    properties = {}  # noqa: RUF012

    def __init__(self, *chosen):
        self.chosen = chosen

    def sample(self, bqm, num_reads=1, seed=None):
        picks = np.random.default_rng(seed).integers(len(self.chosen), size=num_reads)
        states = [{v: int(v in self.chosen[pick]) for v in bqm.variables} for pick in picks]
        return dimod.SampleSet.from_samples_bqm(states, bqm)


def complete_chip():
    return dimod.StructureComposite(
        SimulatedAnnealingSampler(), range(12), nx.complete_graph(12).edges
    )


def one_qubit_each(problem):
    return {label: [qubit] for qubit, label in enumerate(problem.bqm().variables)}


@pytest.mark.parametrize(
    "backend", ["neal", "dwave", "qaoa", "gm-qaoa", SimulatedAnnealingSampler(), Encoding()]
)
@pytest.mark.slow
def test_backends_that_need_a_qubo_get_the_compact_one(backend, service):
    result = sampled(MODEL, backend)
    assert (result.solutions, result.complete) == (FIXED_OPTIMA, True)
    info = result.encoding
    assert (info.variables, info.helpers, info.fixed, info.merged) == (4, 1, 1, 1)
    assert result.problem == qenum.from_model(MODEL).info
    assert result.basis == "measured"


@pytest.mark.parametrize(
    "backend",
    [
        "anneal",
        ReferenceBackend(),
        qenum.get_backend("neal", beta_range=(0.01, 0.5)),
        qenum.from_sampler(SimulatedAnnealingSampler(), beta_range=(0.01, 0.5)),
        qenum.from_sampler(EmbeddingComposite(complete_chip()), chain_strength=30),
        EmbeddingComposite(complete_chip(), embedding_parameters={"initial_chains": {"c": [0]}}),
        qenum.get_backend("dwave", chain_strength=30),
        qenum.get_backend("qaoa", gammas=[0.01], betas=[0.1]),
        qenum.get_backend("gm-qaoa", start="one-hot", groups=[["a", "d"]]),
        FixedEmbeddingComposite(complete_chip(), one_qubit_each(qenum.from_model(MODEL))),
        qenum.from_sampler(
            SimulatedAnnealingSampler(),
            initial_states=dict.fromkeys(qenum.from_model(MODEL).bqm().variables, 0),
        ),
    ],
)
@pytest.mark.slow
def test_what_was_made_for_the_problems_own_qubo_keeps_it(backend, service):
    result = qenum.enumerate_optima(MODEL, backend, seed=1)
    assert (result.solutions, result.encoding, result.reads > 0) == (FIXED_OPTIMA, None, True)


@pytest.mark.parametrize("composite", [EmbeddingComposite, LazyFixedEmbeddingComposite])
def test_a_composite_that_embeds_for_itself_gets_the_compact_form_every_time(composite):
    sampler = composite(complete_chip())
    for _ in range(2):
        assert qenum.audit(MODEL, sampler, reads=16, seed=1).sources[0].encoding.variables == 4


@pytest.mark.slow
def test_an_embedding_is_for_the_qubo_of_the_problem_that_it_comes_with(service):
    problems = qenum.from_model(MODEL), qenum.encode(MODEL)
    backends = []
    for problem in problems:
        chains = dwave().prepare(problem).settings["chains"]
        backends.append(dwave(embedding=dict(zip(problem.bqm().variables, chains, strict=True))))
        assert sampled(problem, backends[-1]).solutions == FIXED_OPTIMA
    with pytest.raises(ValueError, match=r"made for qenum\.encode"):
        sampled(MODEL, backends[1])


@pytest.mark.slow
def test_a_subspace_keeps_every_variable_of_an_encoded_problem():
    backend = qenum.get_backend("gm-qaoa", start="one-hot", groups=[["a", "d"]])
    result = qenum.enumerate_optima(qenum.encode(MODEL, penalty=6), backend, seed=1)
    assert (result.solutions, result.encoding.fixed) == (FIXED_OPTIMA, 0)
    assert result.hits


@pytest.mark.slow
def test_the_grover_mixer_has_its_theorem_once_no_helper_is_left():
    model = dominating_sets(nx.complete_graph(2))
    assert sampled(model, "gm-qaoa").basis == "theorem"
    assert sampled(qenum.encode(model, form="slack"), "gm-qaoa").basis == "measured"


@pytest.mark.parametrize("backend", ["neal", "dwave", "anneal", dimod.ExactSolver()])
def test_where_presolve_decides_all_nothing_is_sent_and_the_result_says_so(backend, service):
    result = sampled(qenum.encode(qenum.sat([[1], [-1, -2]])), backend)
    assert (result.solutions, result.complete, service.jobs) == ([{1: 1, 2: 0}], True, {})
    assert "the sampler had nothing to do" in result.encoding.notes[0]


def test_workers_restore_the_reads_too():
    with ThreadPoolExecutor(2) as pool:
        spread = sampled(MODEL, "neal", executor=pool, repair=True)
    assert without_clock(spread) == without_clock(sampled(MODEL, "neal", repair=True))


def test_recorded_reads_are_of_the_qubo_of_the_problem_that_they_come_with():
    problems, sampler = (qenum.from_model(MODEL), qenum.encode(MODEL)), SimulatedAnnealingSampler()
    reads = [sampler.sample(each.bqm(), num_reads=200, seed=1) for each in problems]
    for problem, samples in zip(problems, reads, strict=True):
        assert qenum.audit(problem, samples=samples).never_drawn == []
    columns = [reads[1].variables.index(v) for v in problems[1].bqm().variables]
    counts = qenum.audit(problems[1], samples=reads[1].record.sample[:, columns]).sources[0].counts
    assert counts == qenum.enumerate_optima(problems[1], samples=reads[1]).counts
    with pytest.raises(ValueError, match="pass the model and not its encoding"):
        qenum.audit(problems[1], samples=reads[0])
    with pytest.raises(ValueError, match=r"Reads of qenum\.encode"):
        qenum.audit(MODEL, samples=reads[1])


def test_presolve_earns_a_sampler_no_credit_over_guessing():
    formula = qenum.sat([[v] for v in range(1, 9)] + [[9, 10]])
    (source,) = qenum.audit(formula, dimod.RandomSampler(), reads=400, seed=1).sources
    assert [c.status for c in source.checks if c.name == "better than guessing"] == ["flagged"]


def cut_short(model, path):
    with pytest.warns(QenumWarning, match="max_reads"):
        return sampled(model, "neal", journal=path, max_reads=32)


def test_a_journal_keeps_its_encoding_whatever_the_pilot_would_choose_now(tmp_path, monkeypatch):
    path, whole = tmp_path / "run", sampled(MODEL, "neal")
    assert cut_short(MODEL, path).encoding == qenum.load(path).encoding == whole.encoding
    monkeypatch.setattr("qenum._encoding.pilot._weight_at", lambda _: 99)
    resumed = sampled(qenum.encode(MODEL), "neal", journal=path)
    assert (resumed.counts, resumed.encoding) == (whole.counts, whole.encoding)
    assert qenum.load(path) == resumed


def test_numbers_that_suit_light_penalties_leave_the_form_compact():
    problem = qenum.from_model(MODEL)
    assert dwave(chain_strength=1).encodes(problem)
    assert qenum.get_backend("neal", beta_range=(0.1, 5)).encodes(problem)


def test_a_model_whose_labels_dimod_makes_up_resumes_with_its_weights(tmp_path):
    def made_anew():
        cqm = dimod.CQM()
        cqm.set_objective(sum(dimod.Binaries("abc")))
        cqm.add_constraint([(v, 1) for v in "abc"], "==", 1)
        return qenum.encode(cqm, penalty=5)

    cut_short(made_anew(), tmp_path / "run")
    assert sampled(made_anew(), "neal", journal=tmp_path / "run").complete


@pytest.mark.parametrize(
    ("first", "then"),
    [
        ({"penalty": 3}, {"penalty": 4}),
        ({}, {"form": "slack"}),
        ({"form": "slack"}, {}),
        ({"penalty": 30, "form": "slack"}, {"penalty": 30}),
    ],
)
def test_a_journal_refuses_another_encoding_and_takes_the_plain_model(first, then, tmp_path):
    path = tmp_path / "run"
    before, stored = cut_short(qenum.encode(MODEL, **first), path), path.read_bytes()
    with pytest.raises(qenum.JournalError, match="keeps if given the plain model"):
        sampled(qenum.encode(MODEL, **then), "neal", journal=path)
    assert path.read_bytes() == stored
    assert sampled(MODEL, "neal", journal=path).encoding == before.encoding


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'"literals": [0', b'"literals": [8'),
        (b'"size": 4', b'"size": 2'),
        (b'ates": ["', b'ates": ["f'),
    ],
)
def test_a_damaged_encoding_is_refused(old, new, tmp_path):
    cut_short(MODEL, path := tmp_path / "run")
    with contextlib.closing(sqlite3.connect(path)) as db, db:
        record = zlib.decompress(db.execute("SELECT record FROM encoding").fetchone()[0])
        db.execute("UPDATE encoding SET record = ?", [zlib.compress(record.replace(old, new))])
    with pytest.raises(qenum.JournalError, match="damaged"):
        qenum.load(path)


def test_a_run_that_the_pilot_beats_says_so_and_advises_no_more_reads():
    stuck = Stuck({"a", "e"}, {"b", "e"})
    for budget, reason in ((None, "deadline"), (20, "max_reads")):
        with pytest.warns(QenumWarning) as caught:
            result = sampled(MODEL, stuck, max_reads=budget)
        assert (result.objective, result.stop_reason, result.basis) == (7, reason, "none")
        assert (result.more_reads, result.failure_bound, result.unseen_share) == (None, 1, None)
        assert "is 7, but the encoding's pilot reached 6. Try repair=True" in str(caught[0].message)


def test_a_list_that_lacks_an_optimum_of_the_pilot_is_not_complete():
    stuck = Stuck({"a"}, {"a", "e"})
    assert sampled(qenum.encode(MODEL, form="slack"), Stuck({"a", "c"}, {"a", "c", "e"})).complete
    with pytest.warns(QenumWarning, match="lacks 1 solution that the encoding's pilot found"):
        result = sampled(MODEL, stuck)
    assert (result.solutions, result.complete) == (FIXED_OPTIMA[1:], False)
    validation = qenum.validate(MODEL, stuck, runs=3, seed=1)
    assert (validation.runs, validation.successes) == (3, 0)


def test_a_proved_run_says_how_far_short_the_sampler_fell():
    result = qenum.enumerate_optima(MODEL, Stuck({"a", "e"}, {"b", "e"}, set()), ratio=1e9, seed=1)
    assert result.solutions == FIXED_OPTIMA
    assert result.notes[0].startswith("The sampler's own best objective is 7, where 6 is known.")


def test_a_sampler_may_answer_with_more_variables_than_it_was_given():
    audit = qenum.audit(MODEL, Scripted(FIXED_OPTIMA), reads=2)
    assert audit.sources[0].counts == [1, 1]


@pytest.mark.slow
def test_neal_and_recombination_find_the_nine_groups_of_the_karate_club():
    result = sampled(dominating_sets(), "neal", recombine=True)
    assert as_set(result.solutions) == as_set(qenum.exact_search(dominating_sets()).solutions)
    assert (len(result.solutions), result.basis) == (9, "measured")
