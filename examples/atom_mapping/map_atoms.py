"""Print every best atom-to-atom map of a balanced reaction, one mapped reaction SMILES a line.

The best maps keep the most bonds, then move the fewest hydrogens, then change bond orders least.
The exit status is 0 if they are all there, 2 for bad input, and 3 if the search did not finish.
"""

import argparse
import sys
import warnings
from typing import Any, NamedTuple

import qenum

try:
    from best_maps import best_maps
    from kept_bonds import most_kept_bonds
    from reactions import AtomMap, Reaction
except ModuleNotFoundError as missing:
    sys.exit(f"Error: this example needs {missing.name}. From a clone: pip install '.[chemistry]'")

_GROUNDS = {
    "proved": "These are all, as an exact search proves.",
    "measured": "These are all by measurement, not by proof. A set of bonds that the sampler "
    "almost never draws could be missing.",
    "none": "The search did not finish, so there may be more maps, or better ones. Raise "
    "--max-seconds.",
}


class Mapping(NamedTuple):
    """``cliques`` are the largest sets of bonds that can be kept, as qenum found them."""

    reaction: Reaction
    maps: list[AtomMap]
    cliques: qenum.SolutionSet

    @property
    def smiles(self) -> list[str]:
        return [self.reaction.smiles(atom_map) for atom_map in self.maps]

    def __str__(self) -> str:
        reactants, products = self.reaction.reactants, self.reaction.products
        text = (
            f"Best maps up to symmetry: {len(self.maps)}. "
            f"Bonds kept: {self.cliques.objective or 0} of {len(reactants.orders)}. "
            f"Maximum cliques: {self.cliques.count}.\n{_GROUNDS[self.cliques.basis]}"
        )
        if reactants.all_hydrogens != products.all_hydrogens:
            text += (
                f"\nHydrogen is not balanced ({reactants.all_hydrogens} before and "
                f"{products.all_hydrogens} after). It is only counted, so the maps stand."
            )
        return text


def map_atoms(smiles: str, **options: Any) -> Mapping:
    """The options go to ``qenum.count_optima``."""
    reaction = Reaction.of(smiles)
    # The exact search is quick on these graphs, so it gets longer before any sampling starts.
    kept = most_kept_bonds(reaction, **{"seed": 0, "verify_budget": 16, **options})
    return Mapping(reaction, best_maps(reaction, kept.partial_maps), kept.cliques)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reaction", help="REACTANTS>>PRODUCTS in SMILES; quote it for the shell.")
    parser.add_argument(
        "--max-seconds",
        type=float,
        default=60,
        help="Budget of time for finding the cliques. Comparing very many of them takes longer.",
    )
    arguments = parser.parse_args()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", qenum.QenumWarning)  # The summary says the same.
            mapping = map_atoms(arguments.reaction, max_seconds=arguments.max_seconds)
    except ValueError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Error: interrupted before the maps were compared", file=sys.stderr)
        return 3
    for line in mapping.smiles:
        print(line)
    print(mapping, file=sys.stderr)
    return 3 if mapping.cliques.basis == "none" else 0


if __name__ == "__main__":
    sys.exit(main())
