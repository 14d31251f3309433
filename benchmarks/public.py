"""Seconds to count the optima of 32 public instances: qenum and its rivals.

qenum's times are those of the whole command, and a run that compiled a kernel is repeated. A
rival's time is that of its solving alone, on one thread; rivals.py says what each is given. Only
the one or two rivals that suit an instance are run, and one counts only if it agrees with qenum.
"""

import argparse
import json
import os
import resource
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import common

GUROBI, SCIP, GANAK, RC2, TOULBAR2 = "Gurobi", "SCIP", "Ganak", "RC2 + Ganak", "toulbar2"
INSTANCES = {
    "miplib/stein27.mps.gz": [GUROBI, SCIP],
    "miplib/mod008.mps.gz": [GUROBI, SCIP],
    "miplib/p0201.mps.gz": [GUROBI, SCIP],
    "miplib/l152lav.mps.gz": [GUROBI],
    "orlib/scp41.lp.xz": [GUROBI, SCIP],
    "orlib/gap12-1.lp": [GUROBI],
    "orlib/mknapcb1-21.lp": [GUROBI],
    "orlib/mknapcb1-2.lp": [GUROBI],
    "qoblib/es60fst04.dimacs": [RC2, GUROBI],
    "qoblib/ms_03_100_012.lp.xz": [GUROBI],
    "qoblib/sloane_1zc_128.dimacs": [GUROBI],
    "qoblib/labs012.lp.xz": [GUROBI],
    "cuts/t2g10_5555.rudy": [GUROBI, TOULBAR2],
    "cuts/pm1s_80.0.rudy": [GUROBI, TOULBAR2],
    "cuts/gka2d.sparse": [GUROBI, TOULBAR2],
    "cuts/gka1c.sparse": [GUROBI, TOULBAR2],
    "graphs/dominating-anna.lp": [RC2, GUROBI],
    "graphs/dominating-homer.lp": [RC2],
    "graphs/colouring-myciel4.lp": [GANAK],
    "graphs/dominating-queen8_8.lp": [GUROBI, SCIP],
    "features/tankwar.cnf": [GANAK],
    "features/pc-richmond.cnf": [GANAK],
    "features/automotive01.cnf.xz": [GANAK],
    "features/financial.cnf.xz": [GANAK],
    "counting/4step.cnf.gz": [GANAK],
    "counting/s1196a_3_2.cnf.gz": [GANAK],
    "counting/tire-2.cnf.gz": [GANAK],
    "counting/log-1.cnf.gz": [GANAK],
    "maxsat/spot5-54.wcnf.xz": [RC2],
    "maxsat/spot5-404.wcnf": [RC2],
    "maxsat/cat_paths_60_70_0003.wcnf.xz": [RC2, TOULBAR2],
    "maxsat/cap131.wcnf.xz": [SCIP],
}
OPTIONS = {".dimacs": ["--problem", "independent-set"]}
CAP = 30
START_UP = "start-up"
HERE = Path(__file__).resolve().parent


def child(*arguments, folder=None, **environment):
    """The JSON object that Python prints, or why there is none; then its output, and its times."""
    command, before = [sys.executable, *map(str, arguments)], children_cpu()
    options = {"capture_output": True, "text": True, "cwd": folder, "env": os.environ | environment}
    try:
        run, wall = common.timed(subprocess.run, command, timeout=20 * CAP, **options)
    except subprocess.TimeoutExpired as error:
        return {"failure": "hung"}, "", {"wall": error.timeout, "cpu": children_cpu() - before}
    times = {"wall": wall, "cpu": children_cpu() - before}
    if (start := run.stdout.find('{"')) >= 0:
        return json.JSONDecoder().raw_decode(run.stdout, start)[0], run.stdout, times
    why = "".join(run.stderr.splitlines()[-1:]) or f"exit status {run.returncode}"
    capped = run.returncode == -signal.SIGPROF
    return {"failure": f"over {CAP} s" if capped else why}, run.stdout, times


def children_cpu():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def by_qenum(path):
    command = ["-m", "qenum", "count", path, *OPTIONS.get(path.suffix, [])]
    command += ["--seed", 1, "--max-seconds", CAP, "--json"]
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(4):  # A run that no longer waits for one kernel may get as far as another.
            found, log, times = child(*command, folder=folder, NUMBA_DEBUG_CACHE="1")
            if not (compiled := "[cache] data saved" in log):
                break
    kept = {key: found[key] for key in ("count", "basis", "failure") if key in found}
    return {"basis": "failed", "compiled": compiled} | kept | times


def start_up():
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "trivial.cnf")).write_text("p cnf 2 1\n1 2 0\n")
        runs = [by_qenum(path) for _ in range(3)]
    assert all(run.get("count") == 3 for run in runs), f"qenum does not run: {runs}"
    return min(run["cpu"] for run in runs)


def by_rivals(path, rivals):
    options = [path, *OPTIONS.get(path.suffix, []), "--cap", CAP]
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return {rival: child(HERE / "rivals.py", rival, *options, **threads)[0] for rival in rivals}


def measurements(options):
    """Each result as it comes, after its column and its row."""
    names = [name for name in INSTANCES if any(part in name for part in options.match)]
    if options.only in (None, "ours"):
        yield "ours", START_UP, start_up()
        yield from (("ours", name, by_qenum(options.folder / name)) for name in names)
    if options.only in (None, "rivals"):
        for name in names:
            yield "rivals", name, by_rivals(options.folder / name, INSTANCES[name])


def print_table(ours, rivals):
    head = "Instance", "Optima", "Basis", "Wall s", "CPU s"
    common.start_table(*head, "Best rival", "Its CPU s")
    notes = [f"Start-up of qenum: {ours[START_UP]:.2f} CPU s."] if ours else []
    for name in INSTANCES:
        now, others = ours.get(name, {}), rivals.get(name, {})
        count = now.get("count") if now.get("basis") != "none" else None
        for who, run in {"qenum": now, **others}.items():
            if "failure" in run:
                notes.append(f"{name}: no count from {who} ({run['failure']}).")
            elif run.get("compiled"):
                notes.append(f"{name}: the time of {who} includes compiling.")
            if (
                count is not None
                and run.get("basis") != "none"
                and run.get("count", count) != count
            ):
                notes.append(f"{name}: DISAGREEMENT, {who} has {run['count']} and qenum {count}.")
        finished = [(run["cpu"], who) for who, run in others.items() if "count" in run]
        agreed = [each for each in finished if count in (None, others[each[1]]["count"])]
        seconds, best = min(agreed, default=("", "none" if others else ""))
        common.row(
            name.split("/")[1].removesuffix(".gz").removesuffix(".xz"),
            "" if count is None else count if count < 10**12 else f"{count:.3e}",
            *(now.get(key, "") for key in ("basis", "wall", "cpu")),
            f"{best} (unchecked)" if agreed and count is None else best,
            seconds,
        )
    if packages := {run.get("package") for row in rivals.values() for run in row.values()} - {None}:
        notes.append(f"Rivals: {', '.join(sorted(packages))}.")
    print("", *(f"- {note}" for note in notes), sep="\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=lambda name: Path(name).resolve(), help="of the instances")
    parser.add_argument("--only", choices=["ours", "rivals", "table"], help="run one or none")
    parser.add_argument("--keep", type=Path, help="a JSON file of results, to read and add to")
    parser.add_argument("--match", nargs="+", default=[""], help="run only names with one of these")
    options = parser.parse_args()
    if missing := [name for name in INSTANCES if not (options.folder / name).exists()]:
        parser.error(f"{options.folder} lacks {len(missing)} instances, such as {missing[0]}")
    results = {"ours": {}, "rivals": {}}
    if options.keep and options.keep.exists():
        results |= json.loads(options.keep.read_text())
    for column, name, result in measurements(options):
        results[column][name] = result
        print(column, name, file=sys.stderr)
        if options.keep:
            options.keep.write_text(json.dumps(results, indent=1))
    common.describe_machine()
    print_table(**results)


if __name__ == "__main__":
    main()
