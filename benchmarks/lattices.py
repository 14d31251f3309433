"""How large a ±J lattice count_optima finishes, and how long a question about its optima takes."""

import argparse
import math
import warnings

import numpy as np

import common
import instances
import qenum


def counted(side, seed, cap):
    lattice = instances.lattice(side, seed)
    return common.timed(qenum.count_optima, lattice, seed=1, max_seconds=cap, progress=False)


def questions(found):
    """The seconds of where, of best_by with a random float for each spin, and of correlations."""
    spins, rng = list(found.means), np.random.default_rng(0)
    return [
        common.timed(found.where, {spins[0]: 1, spins[-1]: -1})[1],
        common.timed(found.best_by, {spin: rng.normal() for spin in spins})[1],
        common.timed(found.correlations)[1],
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sides", type=int, nargs="+", default=[16, 24, 32, 40])
    parser.add_argument("--instances", type=int, nargs="+", default=range(101, 106), help="seeds")
    parser.add_argument("--cap", type=float, default=120)
    options = parser.parse_args()
    warnings.simplefilter("ignore", qenum.QenumWarning)
    common.describe_machine()
    questions(counted(16, 0, options.cap)[0])  # Compiles the kernels.
    head = "Side", "Proved", "Measured", "Seconds of each", "Most optima"
    common.start_table(*head, "where", "best_by", "correlations")
    for side in options.sides:
        runs = [counted(side, seed, options.cap) for seed in options.instances]
        bases = [found.basis for found, _ in runs]
        done = [(seconds, found.count) for found, seconds in runs if found.basis != "none"]
        common.row(
            side,
            f"{bases.count('proved')} of {len(runs)}",
            bases.count("measured"),
            ", ".join(common.figure(seconds) for seconds, _ in sorted(done)),
            f"10^{math.log10(max(count for _, count in done)):.0f}" if done else "",
            *np.max([questions(found) for found, _ in runs if found], axis=0).tolist(),
        )


if __name__ == "__main__":
    main()
