"""Record what the installed qenum promises: from ``tests``, run ``python -m releases.record``.

Do it once for each release. What has been recorded is never written again.
"""

import dataclasses
import json
import os
import shutil
import tempfile
import warnings
from pathlib import Path

import qenum
from qenum.testing import LoopbackDWave
from releases.cases import cases, misjudged
from releases.surface import surface

SEED = 7
CUT_AT_READS = 100


def write_files(folder):
    for name, (problem, backend, run) in cases().items():
        for stage, budget in (("finished", None), ("cut", CUT_AT_READS)):
            journal = folder / f"{name}.{stage}.journal"
            # The rule is strict enough that no run is over by the time that it is cut.
            options = {"epsilon": 1e-30, "max_reads": budget, "verify": not budget}
            result = run(problem, backend, seed=SEED, journal=journal, **options)
            result = dataclasses.replace(result, journal=journal.name)
            result.write_json(folder / f"{name}.{stage}.json")
        qenum.audit(journal=folder / f"{name}.finished.journal").write_json(
            folder / f"{name}.audit.json"
        )
    for name, (problem, backend, run) in misjudged().items():
        run(problem, backend, seed=SEED, journal=folder / f"{name}.journal")
    problem = cases()["spins"].problem
    qenum.audit(problem, ["anneal", "neal"], reads=400, runs=2, seed=SEED).write_json(
        folder / "two-sources.json"
    )
    qenum.audit(problem, "dwave", reads=200, seed=SEED, journal=folder / "audit.journal")


if __name__ == "__main__":
    target = Path(__file__).with_name(qenum.__version__)
    target.mkdir()
    lines = [f"{json.dumps(name)}: {json.dumps(what)}" for name, what in sorted(surface().items())]
    (target / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    warnings.simplefilter("ignore", qenum.QenumWarning)
    with LoopbackDWave() as service, tempfile.TemporaryDirectory() as scratch:
        os.environ.update(service.environment)
        write_files(Path(scratch))
        shutil.make_archive(str(target / "files"), "xztar", scratch)
