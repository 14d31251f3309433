"""The example's atom mapping beside RDKit's own search for the most bonds kept.

The file is a CSV of reactions with a reference map in the column mapped_reaction. If it has the
column maximum_cliques, the counts are compared too.
"""

import argparse
import csv
import statistics
import sys
from pathlib import Path

from rdkit.Chem import rdRascalMCES

import common

sys.path.insert(0, str(Path(__file__).parent.parent / "examples" / "atom_mapping"))

from best_maps import distinct
from kept_bonds import most_kept_bonds
from map_atoms import map_atoms

CAP_SECONDS = 5


def reference_of(reaction):
    after = {a.GetAtomMapNum(): a.GetIdx() for a in reaction.products.molecule.GetAtoms()}
    atoms = map(reaction.reactants.molecule.GetAtomWithIdx, reaction.reactants.elements)
    return {atom.GetIdx(): after[atom.GetAtomMapNum()] for atom in atoms}


def rascal_seconds(reaction):
    options = rdRascalMCES.RascalOptions()
    options.allBestMCESs = options.ignoreBondOrders = True
    options.completeAromaticRings, options.similarityThreshold = False, 0
    options.timeout, options.maxBondMatchPairs = CAP_SECONDS, 10**6
    sides = reaction.reactants.molecule, reaction.products.molecule
    return common.timed(rdRascalMCES.FindMCES, *sides, options)[1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    with open(parser.parse_args().file, newline="") as file:
        rows = list(csv.DictReader(file))
    map_atoms(rows[0]["mapped_reaction"], progress=False)  # Compiles or loads the kernels.
    seconds = {"The whole mapping": [], "Its cliques alone": [], "RDKit, cliques alone": []}
    proved = agreed = survived = single = 0
    for row in rows:
        mapping, whole = common.timed(map_atoms, row["mapped_reaction"], progress=False)
        reaction, maps = mapping.reaction, mapping.maps
        cliques = common.timed(most_kept_bonds, reaction, seed=0, verify_budget=16, progress=False)
        times = whole, cliques[1], rascal_seconds(reaction)
        for each, time in zip(seconds.values(), times, strict=True):
            each.append(time)
        proved += mapping.cliques.basis == "proved"
        agreed += row.get("maximum_cliques") == str(mapping.cliques.count)
        survived += len(distinct(reaction, [*maps, reference_of(reaction)])) == len(maps)
        single += len(maps) == 1
    listed = sum(bool(row.get("maximum_cliques")) for row in rows)
    common.start_table("Reactions", "Proved", "Counts as listed", "Reference kept", "One map")
    common.row(len(rows), proved, f"{agreed} of {listed}", survived, single)
    common.start_table("Search", "Median ms", "Most seconds", f"Within {CAP_SECONDS} s")
    for name, times in seconds.items():
        within = sum(time < CAP_SECONDS for time in times)
        common.row(name, 1000 * statistics.median(times), max(times), within)


if __name__ == "__main__":
    main()
