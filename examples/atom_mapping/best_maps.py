"""From the bonds that are kept to whole maps: the best ones, each once up to symmetry."""

from collections.abc import Callable, Hashable, Iterable, Iterator

from rdkit import Chem

from reactions import AtomMap, Reaction

_BOND_TYPES = {
    1: Chem.BondType.SINGLE,
    1.5: Chem.BondType.AROMATIC,
    2: Chem.BondType.DOUBLE,
    3: Chem.BondType.TRIPLE,
}


def best_maps(reaction: Reaction, partial_maps: list[AtomMap]) -> list[AtomMap]:
    """Those that move the fewest hydrogens, and of these the ones that change bond orders least.

    Atoms that keep no bond are then matched one at a time. Merging symmetric maps at each step
    spares trying every order of, say, six waters.
    """
    moved = reaction.hydrogens_moved
    maps = distinct(reaction, _least(_least(partial_maps, moved), reaction.orders_changed))
    whole: list[AtomMap] = []
    while maps:
        whole += [each for each in maps if len(each) == len(reaction.reactants.elements)]
        longer = (more for each in maps for more in _with_one_more(reaction, each))
        maps = distinct(reaction, _least(longer, moved))
    return sorted(distinct(reaction, whole), key=lambda each: sorted(each.items()))


def distinct(reaction: Reaction, maps: Iterable[AtomMap]) -> list[AtomMap]:
    """The first of each family of maps that differ only by a symmetry of either side."""
    codes: dict[Hashable, int] = {}
    firsts: dict[str, AtomMap] = {}
    for atom_map in maps:
        firsts.setdefault(_signature(reaction, atom_map, codes), atom_map)
    return list(firsts.values())


def _least(maps: Iterable[AtomMap], cost: Callable[[AtomMap], float]) -> list[AtomMap]:
    costs = [(cost(atom_map), atom_map) for atom_map in maps]
    lowest = min((own for own, _ in costs), default=0)
    return [atom_map for own, atom_map in costs if own == lowest]


def _with_one_more(reaction: Reaction, partial: AtomMap) -> Iterator[AtomMap]:
    before, after = reaction.unmatched(partial)
    for atom in before[:1]:
        for other in after:
            if reaction.reactants.elements[atom] == reaction.products.elements[other]:
                yield partial | {atom: other}


def _signature(reaction: Reaction, atom_map: AtomMap, codes: dict[Hashable, int]) -> str:
    """The canonical SMILES of the two sides, laid over each other where their atoms are matched.

    Each atom there, and each bond that changes, is a dummy atom. Its isotope is a code for what it
    was and what it becomes.
    """
    left, right, overlay = reaction.reactants, reaction.products, Chem.RWMol()

    def node(before: Hashable, after: Hashable) -> int:
        dummy = Chem.Atom(0)
        dummy.SetIsotope(codes.setdefault((before, after), len(codes) + 1))
        return overlay.AddAtom(dummy)

    nodes = {a: node(left.kind_of(a), right.kind_of(atom_map.get(a))) for a in left.elements}
    nodes |= {~b: node(None, right.kind_of(b)) for b in reaction.unmatched(atom_map)[1]}
    for bond, (before, after) in reaction.bond_orders(atom_map).items():
        ends = [nodes[atom] for atom in bond]
        if before == after and before in _BOND_TYPES:
            overlay.AddBond(*ends, _BOND_TYPES[before])
            continue
        middle = node(before, after)
        for end in ends:
            overlay.AddBond(end, middle, Chem.BondType.SINGLE)
    return Chem.MolToSmiles(overlay)
