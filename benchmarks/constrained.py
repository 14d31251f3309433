"""How well samplers do on the QUBO of a constrained model, by who wrote that QUBO.

It takes three instances of each textbook model, or the LP files that are named.
"""

import argparse
import contextlib
import io
import os
import statistics
import tempfile
import warnings
from pathlib import Path

import dimod
import networkx as nx
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler
from qiskit_addon_opt_mapper import OptimizationProblem
from qiskit_addon_opt_mapper.converters import OptimizationProblemToQubo
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.converters import QuadraticProgramToQubo

import common
import qenum
import textbook
from qenum.testing import LoopbackDWave

NEAL_READS, CHIP_READS = 1000, 4000
NEAL = {"proposal_acceptance_criteria": "Gibbs", "randomize_order": True}


def by_qiskit(cqm, program, converter):
    for label in cqm.variables:
        program.binary_var(label)
    program.minimize(linear=dict(cqm.objective.linear))
    for constraint in cqm.constraints.values():
        program.linear_constraint(
            dict(constraint.lhs.linear), constraint.sense.value, constraint.rhs
        )
    qubo = converter.convert(program)
    bqm = dimod.BQM.from_qubo(qubo.objective.quadratic.to_dict(use_name=True))
    bqm.add_linear_from((variable.name, 0) for variable in qubo.variables)
    bqm.add_linear_from(qubo.objective.linear.to_dict(use_name=True))
    return bqm


def encodings(cqm):
    """For each, the QUBO and the problem that its reads are of."""
    compact = qenum.encode(cqm)
    return {
        "compact": (compact.bqm(), compact),
        "slack": (qenum.encode(cqm, form="slack").bqm(), cqm),
        "dimod": (dimod.cqm_to_bqm(cqm)[0], cqm),
        "qiskit-optimization": (by_qiskit(cqm, QuadraticProgram(), QuadraticProgramToQubo()), cqm),
        "opt-mapper": (by_qiskit(cqm, OptimizationProblem(), OptimizationProblemToQubo()), cqm),
    }


def neal_hits(bqm, problem):
    reads = SimulatedAnnealingSampler().sample(bqm, num_reads=NEAL_READS, seed=1, **NEAL)
    return qenum.audit(problem, samples=reads).hits


def on_neal(families):
    print(f"\nVariables, and neal's hits in {NEAL_READS:,} reads: means over the instances.")
    for place, (name, models) in enumerate(families.items()):
        found = [encodings(cqm) for cqm in models]
        if not place:
            common.start_table("Model", *found[0])
        cells = []
        for form in found[0]:
            size = statistics.mean(each[form][0].num_variables for each in found)
            cells.append(f"{size:.0f}: {statistics.mean(neal_hits(*e[form]) for e in found):.0f}")
        common.row(name, *cells)


def chip_audit(problem, sampler, **options):
    backend = qenum.get_backend("dwave", sampler=sampler)
    with contextlib.redirect_stderr(io.StringIO()):
        return qenum.audit(problem, backend, reads=CHIP_READS, seed=1, **options).sources[0]


def on_the_chip(families):
    print(f"\nThe stand-in, with a figure for each instance. Hits are in {CHIP_READS:,} reads.")
    common.start_table("Model", "Qubits", "Hits as drawn", "Repaired", "Random, repaired")
    with LoopbackDWave(chip="pegasus", bias=0.02) as service:
        sampler = service.sampler()
        for name, models in families.items():
            sources = [chip_audit(cqm, sampler, repair=True) for cqm in models]
            columns = [[sum(map(len, each.backend.settings["chains"])) for each in sources]]
            columns += np.transpose(
                [list(vars(each.repair).values())[:3] for each in sources]
            ).tolist()
            common.row(name, *(", ".join(map(str, column)) for column in columns))


def at_scale():
    common.start_table("Model", "Constraints", "Variables", "Seconds to encode", "To state it")
    for nodes in (5_000, 20_000):
        models = {
            "vertex cover": textbook.vertex_cover(1, round(nodes / 3) * 2),
            "domination": textbook.dominating(nx.random_regular_graph(3, nodes, seed=1)),
        }
        for name, cqm in models.items():
            problem, stating = common.timed(qenum.from_model, cqm)
            compact, encoding = common.timed(qenum.encode, problem)
            common.row(name, len(cqm.constraints), compact.qubo.size, encoding, stating)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--only", choices=["neal", "chip", "scale"])
    options = parser.parse_args()
    families = {path.stem: [dimod.lp.load(str(path))] for path in options.files} or {
        kind.__name__: [kind(seed) for seed in (1, 2, 3)] for kind in textbook.KINDS
    }
    common.describe_machine()
    common.warm_up()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as os.environ["QENUM_DATA_DIR"]:
        if options.only in (None, "neal"):
            on_neal(families)
        if options.only in (None, "chip"):
            on_the_chip(families)
    if options.only in (None, "scale"):
        at_scale()


if __name__ == "__main__":
    main()
