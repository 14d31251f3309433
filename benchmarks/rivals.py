"""One rival's count of the optima of one file, as JSON. public.py runs this in a child process.

Gurobi and SCIP read an LP or MPS file themselves. In all other cases a rival gets qenum's own
linear model, with no presolve; Gurobi and toulbar2 get the products in its cost as products. Each
has one thread. Only the solving is timed and capped, and not imports, reading or building a model.
"""

import argparse
import gzip
import itertools
import json
import lzma
import math
import signal
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

import common
import qenum
from qenum._exact.engine import unmetered
from qenum._exact.formulation import formulate
from qenum._exact.linear import linearised

BITS = 50
"""More than qenum's engines take, so that no weight is rounded and a double holds every sum."""

MOST = 2_000_000_000
"""The largest pool that Gurobi allows."""


def by_gurobi(path, kind):
    import gurobipy as gp

    gp.setParam("OutputFlag", 0)
    if (model := read_by(gp.read, path)) is None:
        linear, model = linear_model(path, kind), gp.Model()
        bits = model.addVars(linear.form.width, vtype="B").values()
        literals = [literal for bit in bits for literal in (bit, 1 - bit)]
        for row in rows_without_gates(linear):
            model.addConstr(
                gp.quicksum(w * literals[x] for x, w in row.weights.items()) <= row.most
            )
        costs = (
            weight
            * math.prod(literals[2 * c + 1 - (setting >> i & 1)] for i, c in enumerate(scope))
            for scope, table in tables(linear)
            for setting, weight in enumerate(table)
        )
        model.setObjective(gp.quicksum(costs))
    settings = {"Threads": 1, "MIPGap": 0, "PoolSearchMode": 2, "PoolGap": 0, "PoolSolutions": MOST}
    for name, value in settings.items():
        model.setParam(name, value)

    def count():
        model.optimize()
        ties = 0
        for number in range(model.SolCount):
            model.Params.SolutionNumber = number
            ties += abs(model.PoolNObjVal - model.ObjVal) < 0.5  # Every objective here is whole.
        return ties

    return count


def by_scip(path, kind):
    import pyscipopt as scip

    model = scip.Model()
    model.hideOutput()
    if read_by(lambda name: model.readProblem(name) or model, path) is None:
        linear = linear_model(path, kind)
        bits = [model.addVar(vtype="B") for _ in range(linear.size)]
        literals = [literal for bit in bits for literal in (bit, 1 - bit)]
        for row in linear.rows:
            model.addCons(
                scip.quicksum(w * literals[x] for x, w in row.weights.items()) <= row.most
            )
        model.setObjective(scip.quicksum(w * literals[x] for x, w in linear.costs.items()))

    def count():
        cost = model.getObjective()
        model.optimize()
        best = round(model.getVal(cost))
        model.freeTransform()
        model.addCons(cost == best)
        model.setParamsCountsols()
        model.count()
        return model.getNCountedSols()

    return count


def by_ganak(path, kind):
    linear = linear_model(path, kind)
    assert not linear.costs, "only problems with no objective"
    return ganak(clauses_of(linear), linear).count


def by_rc2(path, kind):
    """The optima are the models of all that RC2 learns, with its last assumptions made hard."""
    import pyganak  # noqa: F401  Here, so that it is not timed.
    from pysat.examples.rc2 import RC2Stratified
    from pysat.formula import WCNF

    linear, formula = linear_model(path, kind), WCNF()
    formula.extend(clauses := clauses_of(linear))
    for literal, weight in linear.costs.items():
        formula.append([negation(literal)], weight)
    formula.nv = linear.size
    solver = RC2Stratified(formula, adapt=True, exhaust=True, minz=True)
    add_clause = solver.oracle.add_clause

    def record(clause, *rest):
        clauses.append(list(clause))
        return add_clause(clause, *rest)

    def count():
        solver.oracle.add_clause = record
        solver.compute()
        return ganak(clauses + [[x] for x in solver.sels + solver.sums], linear).count()

    return count


def by_toulbar2(path, kind):
    import pytoulbar2

    linear = linear_model(path, kind)

    def solve(bound=None, **options):
        network = pytoulbar2.CFN(bound)
        for column in range(linear.form.width):
            network.AddVariable(f"x{column}", range(2))
        for scope, table in tables(linear):
            network.AddFunction(scope[::-1], table)
        for row in rows_without_gates(linear):
            assert row.is_clause, "only clauses"
            table = [0] * 2 ** len(row.weights)
            table[sum((~x & 1) << i for i, x in enumerate(row.weights))] = network.Top
            network.AddFunction([x >> 1 for x in row.weights][::-1], table)
        return network.Solve(**options)

    # A network can be solved only once, so for this rival building is timed too.
    return lambda: solve(round(solve()[1]) + 1, allSolutions=MOST)[2]


def read_by(reader, path):
    """What ``reader`` makes of an LP or MPS file, unpacked. None for any other format."""
    opener = {".gz": gzip.open, ".xz": lzma.open}.get(path.suffix)
    name = path.stem if opener else path.name
    if not name.endswith((".lp", ".mps")):
        return None
    with tempfile.TemporaryDirectory() as folder, (opener or open)(path, "rb") as file:
        (plain := Path(folder, name)).write_bytes(file.read())
        return reader(str(plain))


def linear_model(path, kind):
    form = unmetered(formulate(qenum.read_problem(path, problem=kind), BITS))
    assert form.ties_exactly, "the optima must be just the states of least cost"
    return unmetered(linearised(form))


def rows_without_gates(linear):
    """For a model whose gates are all in its cost, which ``tables`` gives whole."""
    return [row for row in linear.rows if max(row.weights) < 2 * linear.form.width]


def tables(linear):
    """Each penalty's columns, and its cost at each setting, with the first as the lowest bit."""
    for columns, applies, weight, further in linear.form.cost.penalties:
        assert not further, "only quadratic costs"
        yield columns, [weight * applied for applied in applies]


def negation(literal):
    return (literal // 2 + 1) * (1 if literal & 1 else -1)


def clauses_of(linear):
    assert all(row.total == len(row.weights) for row in linear.rows), "only weights of 1"
    groups = (itertools.combinations(row.weights, row.most + 1) for row in linear.rows)
    return [list(map(negation, group)) for group in itertools.chain.from_iterable(groups)]


def ganak(clauses, linear):
    import pyganak

    counter = pyganak.Counter()
    counter.new_vars(linear.size)
    counter.add_clauses(clauses)
    counter.set_sampling_set((linear.form.shown.nonzero()[0] + 1).tolist())
    return counter


RIVALS = {
    "Gurobi": (by_gurobi, "gurobipy"),
    "SCIP": (by_scip, "pyscipopt"),
    "Ganak": (by_ganak, "pyganak"),
    "RC2 + Ganak": (by_rc2, "python-sat"),
    "toulbar2": (by_toulbar2, "pytoulbar2"),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rival", choices=RIVALS)
    parser.add_argument("file", type=Path)
    parser.add_argument("--problem")
    parser.add_argument("--cap", type=float, default=30, help="in CPU seconds")
    options = parser.parse_args()
    prepare, package = RIVALS[options.rival]
    solve = prepare(options.file, options.problem)
    signal.setitimer(signal.ITIMER_PROF, options.cap)  # Its signal ends the process.
    count, seconds = common.timed(solve, clock=time.process_time)
    signal.setitimer(signal.ITIMER_PROF, 0)
    print(json.dumps({"count": count, "cpu": seconds, "package": f"{package} {version(package)}"}))


if __name__ == "__main__":
    main()
