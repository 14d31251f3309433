"""Reactions as RDKit reads and writes them, cut down to what atom mapping needs."""

from collections import Counter
from dataclasses import dataclass

from rdkit import Chem, rdBase

Bond = frozenset[int]
AtomMap = dict[int, int]
"""For atoms of the reactants, the atoms of the products that they become."""


class ReactionError(ValueError):
    """The reaction cannot be mapped. The message says why, and what to change."""


@dataclass(frozen=True)
class Side:
    """The reactants or the products. Hydrogen is only counted, so it has no atoms or bonds here."""

    molecule: Chem.Mol
    elements: dict[int, str]
    hydrogens: dict[int, int]
    charges: dict[int, int]
    orders: dict[Bond, float]

    @classmethod
    def of(cls, molecule: Chem.Mol) -> "Side":
        atoms = {atom.GetIdx(): atom for atom in molecule.GetAtoms() if atom.GetAtomicNum() != 1}
        orders = {
            Bond((bond.GetBeginAtomIdx(), bond.GetEndAtomIdx())): bond.GetBondTypeAsDouble()
            for bond in molecule.GetBonds()
        }
        return cls(
            molecule,
            {i: f"{atom.GetIsotope() or ''}{atom.GetSymbol()}" for i, atom in atoms.items()},
            {i: atom.GetTotalNumHs(includeNeighbors=True) for i, atom in atoms.items()},
            {i: atom.GetFormalCharge() for i, atom in atoms.items()},
            {bond: order for bond, order in orders.items() if bond <= atoms.keys()},
        )

    def kind_of(self, atom: int | None) -> tuple[str, int, int] | None:
        if atom is None:
            return None
        return self.elements[atom], self.hydrogens[atom], self.charges[atom]

    def elements_of(self, atoms: Bond) -> tuple[str, ...]:
        return tuple(sorted(self.elements[atom] for atom in atoms))

    @property
    def formula(self) -> Counter[str]:
        return Counter(self.elements.values())

    @property
    def all_hydrogens(self) -> int:
        return Chem.AddHs(self.molecule).GetNumAtoms() - len(self.elements)

    def smiles(self, numbers: dict[int, int]) -> str:
        molecule = Chem.Mol(self.molecule)
        for atom in molecule.GetAtoms():
            atom.SetAtomMapNum(numbers.get(atom.GetIdx(), 0))
        return Chem.MolToSmiles(molecule, canonical=False)


@dataclass(frozen=True)
class Reaction:
    reactants: Side
    products: Side
    agents: str

    @classmethod
    def of(cls, smiles: str) -> "Reaction":
        parts = [part.strip() for part in smiles.split(">")]
        if len(parts) != 3:
            raise ReactionError(f"write the reaction as REACTANTS>>PRODUCTS; got {smiles!r}")
        reactants, products = _side(parts[0], "reactants"), _side(parts[2], "products")
        lacking = {
            "products": reactants.formula - products.formula,
            "reactants": products.formula - reactants.formula,
        }
        gaps = [f"the {name} lack {_listed(atoms)}" for name, atoms in lacking.items() if atoms]
        if gaps:
            raise ReactionError(
                f"the reaction is not balanced: {', and '.join(gaps)}. Write out every molecule "
                "that takes part, as often as it does, with by-products such as water"
            )
        return cls(reactants, products, parts[1])

    def smiles(self, atom_map: AtomMap) -> str:
        """With the same number on an atom before and after."""
        before = {atom: number for number, atom in enumerate(sorted(atom_map), start=1)}
        after = {atom_map[atom]: number for atom, number in before.items()}
        return f"{self.reactants.smiles(before)}>{self.agents}>{self.products.smiles(after)}"

    def unmatched(self, atom_map: AtomMap) -> tuple[list[int], list[int]]:
        """The atoms of each side that a partial map leaves out."""
        before = self.reactants.elements.keys() - atom_map.keys()
        return sorted(before), sorted(self.products.elements.keys() - atom_map.values())

    def bond_orders(self, atom_map: AtomMap) -> dict[Bond, tuple[float, float]]:
        """Before and after, with 0 for no bond, by the atoms of the reactants.

        An atom b of the products that is not matched stands as ~b.
        """
        origin = {after: before for before, after in atom_map.items()}
        before = self.reactants.orders
        after = {
            Bond(origin.get(atom, ~atom) for atom in bond): order
            for bond, order in self.products.orders.items()
        }
        return {bond: (before.get(bond, 0), after.get(bond, 0)) for bond in before | after}

    def orders_changed(self, atom_map: AtomMap) -> float:
        return sum(abs(before - after) for before, after in self.bond_orders(atom_map).values())

    def hydrogens_moved(self, atom_map: AtomMap) -> int:
        """For a partial map, the fewest that are possible, which pairs the rest in sorted order."""
        left, right = self.reactants, self.products
        before, after = self.unmatched(atom_map)
        rest = zip(sorted(before, key=left.kind_of), sorted(after, key=right.kind_of), strict=True)
        return sum(
            abs(left.hydrogens[a] - right.hydrogens[b]) for a, b in [*atom_map.items(), *rest]
        )


def _side(smiles: str, name: str) -> Side:
    with rdBase.BlockLogs():
        molecule = Chem.MolFromSmiles(smiles, sanitize=False)
        # RDKit would take whatever follows a space for the molecule's name.
        if len(smiles.split()) != 1 or molecule is None:
            raise ReactionError(f"the {name} are not valid SMILES: {smiles!r}")
        if problems := Chem.DetectChemistryProblems(molecule):
            raise ReactionError(f"the {name} are not sound molecules: {problems[0].Message()}")
        return Side.of(Chem.MolFromSmiles(smiles))


def _listed(atoms: Counter[str]) -> str:
    return ", ".join(f"{count} {element}" for element, count in sorted(atoms.items()))
