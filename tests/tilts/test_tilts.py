"""Random tilts bring out suppressed optima, and the rule counts them."""

import dataclasses
import json
import math

import dimod
import networkx as nx
import numpy as np
import pytest
from dimod.serialization import coo

import qenum
from helpers import as_set, assignments, cli, ctrl_c, ground_states, n_best, ring, sampled, triangle
from hiding import quantum, suppressing
from qenum._arithmetic.quadratic import from_terms
from qenum._rule.draws import Draws
from qenum._rule.kappa import KappaRule
from qenum._rule.tilts import TiltRule
from qenum._tilts.problem import Tilted
from qenum._tilts.random import Strength, step_of
from qenum.plugin import Backend, Batch, Sampler, Tilter

slow = pytest.mark.slow
GLASS = suppressing()
OPTIMA = as_set(ground_states(GLASS))


def words(text):
    return " ".join(str(text).split())


class LowestState(dimod.Sampler):
    """Always gives the ground states of the model that it is sent, but for those with a = b = 1."""

    parameters = {"num_reads": [], "seed": []}  # noqa: RUF012
    properties = {}  # noqa: RUF012

    def __init__(self):
        self.sent = []

    def sample(self, bqm, num_reads, seed):
        self.sent.append(bqm)
        lowest = list(dimod.ExactSolver().sample(bqm).lowest().samples())
        shown = [state for state in lowest if state["a"] + state["b"] < 2] or lowest
        picks = np.random.default_rng(seed).integers(len(shown), size=num_reads)
        return dimod.SampleSet.from_samples_bqm([dict(shown[pick]) for pick in picks], bqm)


@slow
@pytest.mark.parametrize("recombine", [False, True])
def test_tilts_find_what_the_untilted_rule_misses(recombine):
    plain = [sampled(GLASS, quantum(tilt=0), seed=seed, max_reads=10**6) for seed in range(5)]
    assert sum(len(result.solutions) == 4 for result in plain) >= 4
    assert "To look for those, set tilt='auto'." in plain[0].notes[-1]
    for seed in range(5):
        result = sampled(GLASS, quantum(), seed=seed, recombine=recombine)
        assert (as_set(result.solutions), result.basis, result.notes) == (OPTIMA, "measured", [])


@slow
def test_the_counts_describe_the_untilted_sampler_and_the_result_names_the_rest(tmp_path):
    result = sampled(GLASS, quantum(), journal=tmp_path / "run")
    hidden = [s for s, count in zip(result.solutions, result.counts, strict=True) if not count]
    assert (len(hidden), result.only_under_tilt, result.missed_by_sampler) == (2, hidden, [])
    assert (result.fairness.verdict, result.fairness.ratio) == ("unfair", math.inf)
    assert 200 <= sum(result.counts) == result.hits <= result.reads - result.tilts.reads
    assert result.tilts.count >= result.tilts.draws >= result.deadline >= 100
    assert "2 solutions came only under a tilt" in words(result)
    assert "2 solutions came only under a tilt" in result.to_html()
    result.write_json(tmp_path / "run.json")
    assert qenum.load(tmp_path / "run") == qenum.load(tmp_path / "run.json") == result
    assert qenum.audit(journal=tmp_path / "run").sources[0].counts == result.counts


@slow
@pytest.mark.parametrize("recombine", [False, True])
def test_a_resumed_run_repeats_its_tilts(recombine, tmp_path):
    options = {"recombine": recombine, "journal": tmp_path / "run"}
    whole = sampled(GLASS, quantum(threads=2), recombine=recombine)
    with ctrl_c(at_batch=len(whole.history) - 3), pytest.warns(qenum.QenumWarning, match="tilts"):
        short = sampled(GLASS, quantum(), **options)
    assert (short.basis, short.failure_bound, short.tilts.count > 0) == ("none", 1, True)
    assert sampled(GLASS, quantum(), **options) == whole


@slow
def test_an_untilted_journal_can_go_on_under_tilts(tmp_path):
    first = sampled(GLASS, quantum(tilt=0), journal=tmp_path / "run")
    second = sampled(GLASS, quantum(), journal=tmp_path / "run")
    assert (len(first.solutions), len(second.solutions), second.hits) == (4, 6, first.hits)
    assert (
        qenum.audit(GLASS, quantum(), journal=tmp_path / "run", reads=400).sources[0].reads == 400
    )
    with pytest.warns(qenum.QenumWarning, match="counts contradict"):
        back = sampled(GLASS, quantum(tilt=0), journal=tmp_path / "run", ratio=1)
    assert (back.tilts.draws, back.tilts.size) == (None, pytest.approx(second.tilts.size))
    assert "if reads are independent" in words(back)
    with pytest.raises(qenum.JournalError, match="tilt"):
        sampled(GLASS, quantum(tilt=0.3), journal=tmp_path / "run")


@slow
def test_auto_tilts_only_where_the_ratio_is_measured():
    assert sampled(GLASS, quantum(), ratio=2).tilts is None
    assert qenum.enumerate_optima(GLASS, quantum(), seed=1).tilts is None  # It is proved.
    assert qenum.audit(GLASS, quantum(), reads=100, seed=1).sources[0].tilts is None
    given = sampled(GLASS, quantum(tilt=0.6), ratio=3)
    assert (given.basis, given.tilts.size, as_set(given.solutions)) == ("assumed", 0.6, OPTIMA)
    assert "as likely to show under a tilt" in words(given)


@slow
def test_a_dimod_sampler_is_tilted_on_request_in_steps_of_its_model():
    sampler, model = LowestState(), triangle() * 50
    assert len(sampled(model, sampler).solutions) == 5
    sampler.sent.clear()
    result = sampled(model, qenum.from_sampler(sampler, tilt=0.2))
    assert (len(result.solutions), len(result.only_under_tilt)) == (6, 1)
    assert "Tilts below 0.3 often fail" in result.notes[-1]
    tilted = [bqm for bqm in sampler.sent if bqm != model]
    assert all(bqm.quadratic == model.quadratic for bqm in tilted)
    flips = 2 * np.array([list(bqm.linear.values()) for bqm in tilted])
    assert (len(np.unique(flips, axis=0)), result.tilts.step) == (result.tilts.count, 100)
    assert flips.std() == pytest.approx(20, rel=0.15)


@slow
def test_many_reads_of_a_few_tilts_do_not_meet_the_rule():
    class Generous(LowestState):
        def sample(self, bqm, num_reads, seed):
            return super().sample(bqm, 300, seed)

    with pytest.warns(qenum.QenumWarning, match=r"16 of the \d+ tilts needed"):
        result = sampled(triangle(), qenum.from_sampler(Generous(), tilt=0.2), max_reads=5400)
    assert (len(result.solutions), result.complete) == (6, False)


def test_the_rule_keeps_its_bound_where_one_solution_is_twice_as_rare():
    """Tilts show several solutions at once here, and all together or not at all."""
    rng, rule = np.random.default_rng(1), TiltRule(KappaRule(0.2, None, True), 0, 2)
    odds, wrong = np.array([0.1, 0.2, 0.2]), 0
    for _ in range(400):
        showing, total = np.zeros(3, dtype=np.int64), 0
        while not total or not rule.met(Draws(total, showing[showing > 0])):
            shown = [rng.random() < odds[0], *(rng.random() < odds[1:])]
            showing, total = showing + shown, total + any(shown)
        wrong += not showing.all()
    assert 0 < wrong < 0.2 * 400


def test_tilts_weaken_and_then_thin_out_as_hits_vanish():
    strength = Strength(qenum.from_model(ring(9)))
    for _ in range(20):
        strength.begin()
        strength.adjust(16, 64, 64)
    assert (strength.tilts(1).size, strength.tilts(1).share) == (1.2, 1)
    for _ in range(20):
        strength.begin()
        strength.adjust(16, 0, 64)
    thin = strength.tilts(1)
    assert (thin.size, thin.share) == pytest.approx((0.3, 1 / 16))
    wide = dataclasses.replace(thin, width=16_000)(np.random.default_rng(0), 0)
    assert np.count_nonzero(wide.linear) == pytest.approx(1000, rel=0.1)


def test_the_jobs_of_one_wave_adjust_the_strength_as_one_batch_would():
    in_jobs, at_once = (Strength(qenum.from_model(ring(9))) for _ in "12")
    for hits in (10, 30, 20):
        in_jobs.adjust(16, hits, 64)
    at_once.adjust(48, 60, 192)
    assert in_jobs.tilts(1).size == at_once.tilts(1).size < 0.6


def test_nearly_equal_coefficients_do_not_make_the_tilts_vanish():
    problem = qenum.from_model(dimod.BQM.from_ising({}, {"ab": 1, "bc": 1.0001, "ac": 1}))
    assert (problem.cost_step < 0.001, step_of(problem)) == (True, pytest.approx(2))


@pytest.mark.parametrize(
    "problem",
    [
        qenum.from_model(ring(4)),
        qenum.max_cut(nx.cycle_graph(4)),
        qenum.max_independent_set(nx.path_graph(4)),
        qenum.sat([[1, 2, -3], [-1, 4]]),
        qenum.from_model({(0, 1, 2): 1, (0, 1): -2, (3,): 1}),
        qenum.from_model({(0, 1, 2, 3): 1, (0, 1): -2}, vartype="spin"),
    ],
    ids=str,
)
def test_every_form_of_a_tilted_problem_gains_the_tilt(problem):
    has_pair = (0, 1) in zip(problem.cost.form.heads, problem.cost.form.tails, strict=True)
    tilt = from_terms(4, [0, 2, 0], [0, 2, 1], [0.25, -0.5, 0.125 * has_pair], spin=True)
    tilted, rows = Tilted(problem, tilt), np.array(list(np.ndindex(2, 2, 2, 2)), dtype=np.uint8)
    whole = np.pad(rows, ((0, 0), (0, problem.qubo.size - 4)))
    gains = [tilted.qubo.evaluate(whole)[0] - problem.qubo.evaluate(whole)[0]]
    if problem.polynomial is not None:
        gains += [tilted.polynomial.evaluate(rows)[0] - problem.polynomial.evaluate(rows)[0]]
    if hasattr(tilted.structure, "cost"):
        gains += [tilted.structure.cost.evaluate(rows)[0]]
    elif tilted.structure is not None:
        gains += [rows @ (1 - tilted.structure.weights)]
    for gain in gains:
        assert np.ptp(gain - tilt.evaluate(rows)[0]) < 1e-12
    np.testing.assert_array_equal(tilted.score(rows), problem.score(rows))


@slow
def test_the_n_best_and_an_encoded_model_are_tilted_too():
    states = assignments("abc", (-1, 1))
    model = triangle() + dimod.BQM.from_ising({"a": 0.25}, {})
    best = qenum.enumerate_best(model, 4, quantum(time=2), verify=False, seed=1)
    assert as_set(best.solutions) == as_set(n_best(states, model.energy, 4))
    cqm, (a, b, c, d) = dimod.CQM(), dimod.Binaries("abcd")
    cqm.set_objective(-a - b - c - d)
    for constraint in (a + b + c <= 2, d <= 0):
        cqm.add_constraint(constraint)
    result = sampled(cqm, quantum(time=10))
    assert (len(result.solutions), result.encoding.fixed, best.tilts.count > 0) == (3, 1, True)


@slow
def test_glasses_side_by_side_are_counted_from_few_reads():
    model = dimod.BQM("SPIN")
    for copy in range(5):
        model.update(
            GLASS.relabel_variables({v: (copy, v) for v in GLASS.variables}, inplace=False)
        )
    result = sampled(model, quantum(), recombine=True)
    assert (result.solution_set.count, result.basis) == (6**5, "measured")
    assert result.reads < 2000


@slow
def test_an_audit_takes_the_tilt_as_its_unit_and_advises_one(tmp_path):
    path = tmp_path / "glass.coo"
    path.write_text(coo.dumps(GLASS, vartype_header=True))
    flags = ["--backend", "quantum-anneal", "--sweep", "tilt=0,0.6", "--reads", 2000, "--seed", 1]
    (tmp_path / "audit.json").write_text(cli("audit", path, *flags, "--json").stdout)
    audit = qenum.load(tmp_path / "audit.json")
    plain, tilted = audit.sources
    assert (plain.tilts, tilted.tilts >= 500, plain.reads, tilted.reads) == (None, True, 2000, 2000)
    assert sorted(plain.counts)[1] < 5 < 100 < min(tilted.counts)
    assert tilted.fairness.design_effect > 1.5
    assert words(audit).count("Random tilts can bring them out") == 1
    assert "Against tilt" in str(audit)
    assert "tilts" not in json.loads(audit.to_json())["sources"][0]


@slow
def test_a_sampler_that_is_fair_over_its_tilts_is_seldom_accused():
    """Each tilt of a lone spin gives one state only, which Pearson's test takes for a bias."""
    backend = quantum(tilt=5, time=20)
    audits = [qenum.audit({(0, 0): 0}, backend, reads=300, seed=seed) for seed in range(20)]
    assert sum(audit.pearson_p_value < 0.05 for audit in audits) >= 4
    assert sum(audit.verdict == "unfair" for audit in audits) <= 3


def test_a_tilter_that_does_not_say_which_tilt_is_refused():
    class Coins(Sampler, Tilter):
        def draw(self, reads, seed):
            return Batch(np.random.default_rng(seed).integers(2, size=(reads, 3)))

        def tilter(self, setup):
            return self

        def under(self, problems):
            return self

    class Careless(Backend):
        name, tilt_size = "careless", 0.3

        def prepare(self, problem, setup=None):
            return Coins()

    with pytest.raises(qenum.BackendError, match="must have tilts"):
        sampled(triangle(), Careless())
