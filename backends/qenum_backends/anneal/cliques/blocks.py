"""What the walks share in visiting the blocks of a graph."""

from qenum.plugin import Cliques
from qenum_backends.anneal.bits import bit
from qenum_backends.anneal.cliques.board import Words
from qenum_backends.anneal.search import Rows
from qenum_backends.compiling import inlined

BLOCKS_PER_SWEEP = 16


def shared_out(graph: Cliques, sweeps: int, fewest: int = 2) -> tuple[int, int]:
    """The blocks that a read visits, and its sweeps in each. A long read visits them all."""
    blocks = len(graph.roots)
    block_sweeps = sweeps * min(blocks, BLOCKS_PER_SWEEP)
    visits = min(blocks, max(block_sweeps // fewest, 1))
    return visits, block_sweeps // visits


@inlined
def write_clique(graph: Cliques, block: int, members: Words, row: Rows) -> None:
    start = graph.starts[block]
    for member in range(graph.starts[block + 1] - start):
        row[graph.members[start + member]] = members[member >> 6] & bit(member) != 0
    if graph.roots[block] >= 0:
        row[graph.roots[block]] = 1
