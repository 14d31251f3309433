"""How large a ±J lattice count_optima finishes, with its default options and two minutes."""

import argparse
import math
import warnings

import common
import instances
import qenum


def counted(side, seed, cap):
    lattice = instances.lattice(side, seed)
    return common.timed(qenum.count_optima, lattice, seed=1, max_seconds=cap, progress=False)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sides", type=int, nargs="+", default=[24, 32, 40, 48])
    parser.add_argument("--instances", type=int, nargs="+", default=range(101, 106), help="seeds")
    parser.add_argument("--cap", type=float, default=120)
    options = parser.parse_args()
    warnings.simplefilter("ignore", qenum.QenumWarning)
    common.describe_machine()
    counted(16, 0, options.cap)  # Compiles the kernels.
    common.start_table("Side", "Proved", "Measured", "Seconds of each", "Most optima")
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
        )


if __name__ == "__main__":
    main()
