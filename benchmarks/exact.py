"""Seconds to prove the number of optima: qenum beside clingo and CP-SAT.

The rivals have one thread and their default settings, and get the constraints and penalties that
qenum's engines do. They only count, keeping no solution, and building their models is not timed.
"""

import argparse
import multiprocessing
import resource
import threading
import warnings
from functools import partial

import clingo
from ortools.sat.python import cp_model
from tqdm import tqdm

import common
import instances
import qenum
from qenum._arithmetic.coarse import SOLVER_BITS
from qenum._exact.engine import unmetered
from qenum._exact.formulation import formulate

PROBLEMS = {
    "±J lattice, 10 × 10": lambda seed: instances.lattice(10, seed),
    "±J lattice, 16 × 16": lambda seed: instances.lattice(16, seed),
    "±J lattice, 20 × 20": lambda seed: instances.lattice(20, seed),
    "±J on a 3-regular graph, 140 spins": lambda seed: instances.regular(140, seed),
    "Independent sets, King's graph 15 × 15": lambda seed: instances.kings(15, seed),
    "Independent sets, King's graph 21 × 21": lambda seed: instances.kings(21, seed),
    "Set cover, 120 sets": lambda seed: instances.cover(120, seed),
    "11 queens": lambda _: instances.queens(11),
    "12 queens": lambda _: instances.queens(12),
    "Four-colourings of Canada": lambda _: instances.canada(),
    "Knapsack, 50 items": lambda seed: instances.knapsack(50, seed),
    "Sudoku, 26 clues": lambda seed: instances.sudoku(26, seed),
    "3-SAT, 150 variables": lambda seed: instances.satisfiable(150, seed),
}


def by_qenum(problem, call=qenum.count_optima):
    found, seconds = common.timed(call, problem, seed=1, progress=False)
    found = getattr(found, "solution_set", found)
    assert found.basis == "proved"
    return found.count, seconds


def by_clingo(problem, strategy="bb"):
    form = formulation(problem)
    arguments = ["--models=0", "--opt-mode=optN", f"--opt-strategy={strategy}"]
    control = clingo.Control(arguments, logger=lambda *_: None)
    with control.backend() as backend:
        bits = [backend.add_atom() for _ in range(form.width)]
        backend.add_rule(bits, choice=True)
        for _, columns, weights, most in form.inequalities:
            pairs = zip(columns, weights, strict=True)
            terms = [(bits[c] if w > 0 else -bits[c], abs(w)) for c, w in pairs]
            backend.add_weight_rule([], most + 1 - sum(min(w, 0) for w in weights), terms)
        for columns, applies, weight, _ in form.cost.penalties:
            atom = backend.add_atom()
            for setting in (s for s, applied in enumerate(applies) if applied):
                body = [bits[c] if setting >> i & 1 else -bits[c] for i, c in enumerate(columns)]
                backend.add_rule([atom], body)
            backend.add_minimize(0, [(atom, weight)])
    _, seconds = common.timed(control.solve)
    models = control.statistics["summary"]["models"]
    return int(models["optimal" if form.cost.penalties else "enumerated"]), seconds


class Counter(cp_model.CpSolverSolutionCallback):
    count = 0

    def on_solution_callback(self):
        self.count += 1


def by_cpsat(problem):
    form, model, costs = formulation(problem), cp_model.CpModel(), []
    bits = [model.new_bool_var("") for _ in range(form.width)]
    for _, columns, weights, most in form.inequalities:
        model.add(cp_model.LinearExpr.weighted_sum([bits[c] for c in columns], weights) <= most)
    for columns, applies, weight, _ in form.cost.penalties:
        paid = model.new_bool_var("")
        for setting, applied in enumerate(applies):
            others = [~bits[c] if setting >> i & 1 else bits[c] for i, c in enumerate(columns)]
            model.add_bool_or([*others, paid if applied else ~paid])
        costs.append(weight * paid)

    def count():
        solver, counter = cp_model.CpSolver(), Counter()
        solver.parameters.num_workers = 1
        if costs:
            model.minimize(sum(costs))
            solver.solve(model)
            model.add(sum(costs) == round(solver.objective_value))
            model.clear_objective()
        solver.parameters.enumerate_all_solutions = True
        solver.solve(model, counter)
        return counter.count

    return common.timed(count)


def formulation(problem):
    form = unmetered(formulate(problem, SOLVER_BITS))
    assert all(each.heads == each.tails for each in form.inequalities), "only linear constraints"
    assert not any(penalty.further for penalty in form.cost.penalties), "only quadratic costs"
    return form


SOLVERS = {
    "count_optima": by_qenum,
    "enumerate_optima": partial(by_qenum, call=qenum.enumerate_optima),
    "clingo": by_clingo,
    "clingo, core-guided": partial(by_clingo, strategy="usc"),
    "CP-SAT": by_cpsat,
}


def warm_up():
    warnings.simplefilter("ignore", qenum.QenumWarning)
    tqdm.set_lock(threading.RLock())  # Its own would be reported as leaked when the pool ends.
    for problem in (instances.canada(), instances.lattice(6, 0), instances.kings(4, 0)):
        qenum.enumerate_optima(problem, progress=False)


def measured(solver, name, seed):
    problem = PROBLEMS[name](seed)
    problem = problem if isinstance(problem, qenum.Problem) else qenum.from_model(problem)
    return *solver(problem), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def capped(solver, name, seed, cap):
    """The count, the seconds and the megabytes, or None."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply(warm_up)
        try:
            return pool.apply_async(measured, (solver, name, seed)).get(cap)
        except multiprocessing.TimeoutError:
            return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cap", type=float, default=20)
    parser.add_argument("--instance", type=int, default=7, help="the seed of the problems")
    options = parser.parse_args()
    common.describe_machine()
    common.start_table("Problem", "Optima", *SOLVERS, "qenum's MB")
    for name in PROBLEMS:
        # Compiles the kernels of whichever engines this problem calls on, into Numba's cache.
        capped(SOLVERS["enumerate_optima"], name, options.instance, 5 * options.cap)
        runs = [capped(solver, name, options.instance, options.cap) for solver in SOLVERS.values()]
        counts = {run[0] for run in runs if run}
        assert len(counts) <= 1, f"the counts disagree: {runs}"
        times = [run[1] if run else f"> {options.cap:g}" for run in runs]
        memory = max((run[2] for run in runs[:2] if run), default="")
        common.row(name, min(counts, default="unknown"), *times, memory)


if __name__ == "__main__":
    main()
