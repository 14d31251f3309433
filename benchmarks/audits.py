"""How often audits raise a false alarm, cover the true ratio, and catch a bias.

The reads are simulated from known odds. Where there is scatter, each job has random fields of its
own, which leave the sampler as fair over all jobs as it was without them.
"""

import argparse
import itertools

import numpy as np
from scipy import special, stats

import common
import instances
import qenum
from qenum._sets.solution_set import parts_of
from qenum.testing import LoopbackDWave
from qenum_calibration import measures, scatter

READS_PER_JOB, MANY_READS = 500, 2000


def jobs_on_few(rng, jobs, bits, fields, ratio):
    """The optima are the states of some free bits. Half of them are ``ratio`` times the rest."""
    spins = 1 - 2 * (np.arange(2**bits)[:, None] >> np.arange(bits) & 1)
    odds = np.exp(fields * rng.standard_normal((jobs, bits)) @ spins.T)
    odds *= np.where(spins[:, 0] > 0, 1, 1 / ratio) / odds.sum(axis=1, keepdims=True)
    odds = np.column_stack([odds, np.maximum(1 - odds.sum(axis=1), 0)])
    table = rng.multinomial(READS_PER_JOB, odds)[:, :-1]
    return scatter.measure(table, np.full(jobs, READS_PER_JOB), 2**bits, jobs=True)


def few_optima(audits):
    rng = np.random.default_rng(0)
    common.start_table(
        "Jobs", "Fields", "Pearson's alarms", "False alarms", "Coverage", "2 to 1 caught"
    )
    for jobs, fields in itertools.product((2, 3, 4, 10, 20), (0, 0.1, 0.3)):
        shares = []
        for bits in (1, 3, 6):
            fair, biased = (
                [jobs_on_few(rng, jobs, bits, fields, ratio) for _ in range(audits)]
                for ratio in (1, 2)
            )
            covered = (
                np.mean([f.ratio_interval[0] <= ratio <= f.ratio_interval[1] for f in found])
                for ratio, found in ((1, fair), (2, biased))
            )
            shares.append(
                [
                    np.mean([f.pearson_p_value < 0.05 for f in fair]),
                    np.mean([f.verdict == "unfair" for f in fair]),
                    min(covered),
                    np.mean([f.verdict == "unfair" for f in biased]),
                ]
            )
        worst = [*np.max(shares, axis=0)[:2], *np.min(shares, axis=0)[2:]]
        common.row(jobs, fields, *(f"{share:.1%}" for share in worst))


def measure_intervals(audits):
    """The odds are log-normal. With jobs, each has them times log-normal factors of its own."""
    rng = np.random.default_rng(0)
    common.start_table("Jobs", "Least coverage: entropy", "Total variation")
    for jobs, noise in ((1, 0), (8, 0.2)):
        shares = []
        for optima, each, spread in itertools.product((2, 8, 64), (20, 500), (0, 0.3, 2)):
            logs = spread * rng.standard_normal(optima)
            odds = special.softmax(logs + noise * rng.standard_normal((50_000, optima)), axis=1)
            true = odds.mean(axis=0) if spread else np.full(optima, 1 / optima)
            truths, held = (stats.entropy(true, base=2), abs(true - 1 / optima).sum() / 2), []
            for _ in range(audits):
                table = rng.multinomial(optima * each // jobs, rng.choice(odds, jobs))
                findings = scatter.measure(table, table.sum(axis=1), optima, jobs=True)
                found = measures.of_hits(table, table.sum(), optima, findings)
                if found.entropy is not None:
                    ends = np.array([found.entropy_interval, found.total_variation_interval])
                    held.append((ends[:, 0] - 1e-9 <= truths) & (truths <= ends[:, 1] + 1e-9))
            shares.append(np.mean(held, axis=0))
        common.row(jobs, *(f"{share:.1%}" for share in np.min(shares, axis=0)))


def lattice_with_millions():
    for seed in itertools.count():
        model = instances.lattice(15, seed)
        found = qenum.count_optima(model, seed=0, progress=False)
        if 12e6 < found.count < 20e6:
            break
    return model, found


def reads_of(found, rng, size, chance):
    """Uniform draws, each kept with its chance. Columns are in the order of the labels."""
    kept = []
    while sum(map(len, kept)) < size:
        spins = 2 * parts_of(found)[0].at(rng.integers(found.count, size=size)).astype(int) - 1
        kept.append(spins[rng.random(len(spins)) < chance(spins)])
    return np.concatenate(kept)[:size]


def many_optima(audits):
    model, found = lattice_with_millions()
    column = {label: at for at, label in enumerate(found.means)}
    edges = np.array([[column[u], column[v]] for u, v in model.quadratic])
    rng = np.random.default_rng(0)
    uniform = reads_of(found, rng, 4000, lambda spins: 1)
    differing = (uniform[:, edges[:, 0]] != uniform[:, edges[:, 1]]).mean(axis=0)
    loose = edges[(differing > 0.1) & (differing < 0.9)]

    def audited(jobs, scattered, leaning):
        u, v = loose[rng.integers(len(loose))]

        def job():
            # Each spin is +1 in exactly half of the optima, so these tilts cancel over jobs.
            tilted, signs = rng.integers(len(column), size=3), rng.choice([-1, 1], 3) * scattered

            def chance(spins):
                lean = np.where(spins[:, u] == spins[:, v], 0.5, 1) if leaning else 1
                return lean * (1 + spins[:, tilted] @ signs / 3) / (1 + scattered)

            return reads_of(found, rng, MANY_READS // jobs, chance)

        return qenum.audit(model, samples=[job() for _ in range(jobs)], optima=found)

    print(f"\n{found.count:,} optima, {len(loose)} loose couplings")
    common.start_table("Jobs", "Scatter", "False alarms", "2 to 1 caught", "By Pearson's χ²")
    for jobs, scattered in ((1, False), (20, False), (20, True)):
        fair = [audited(jobs, scattered, False) for _ in range(audits)]
        biased = [audited(jobs, scattered, True) for _ in range(audits // 4)]
        common.row(
            jobs,
            "yes" if scattered else "no",
            *(
                f"{sum(a.verdict == 'unfair' for a in each)} of {len(each)}"
                for each in (fair, biased)
            ),
            f"{sum(a.pearson_p_value < 0.05 for a in biased)} of {len(biased)}",
        )


def on_the_stand_in(audits):
    """Two mirror optima, which are exactly even over gauges, through the real client."""
    model = qenum.from_model(({}, {(i, i + 1): -1 for i in range(29)}))
    found = []
    for seed in range(audits):
        with LoopbackDWave(seed=seed, stray_fields=0.01) as service:
            backend = qenum.get_backend("dwave", sampler=service.sampler())
            found.append(qenum.audit(model, backend, seed=seed, max_qpu_seconds=20, progress=False))
    common.start_table("Audits", "Pearson's alarms", "False alarms", "Intervals that hold 1")
    common.row(
        audits,
        sum(each.pearson_p_value < 0.05 for each in found),
        sum(each.verdict == "unfair" for each in found),
        sum(each.ratio_interval[0] == 1 for each in found),
    )


def main():
    parts = {"few": (few_optima, 2000), "many": (many_optima, 200), "chip": (on_the_stand_in, 100)}
    parts["measures"] = measure_intervals, 300
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--share", type=float, default=1, help="Of the usual number of audits.")
    options = parser.parse_args()
    for name in options.parts:
        run, audits = parts[name]
        run(round(audits * options.share))


if __name__ == "__main__":
    main()
