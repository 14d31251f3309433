"""Native forms of problems, for samplers and searches that can do better than with a QUBO."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.quadratic import Quadratic


class Cliques(NamedTuple):
    """A graph cut into blocks, such that each clique that is not empty lies in exactly one.

    A dense graph is one block. A sparse one has a block for each *root* vertex, whose members are
    its neighbours later in a degeneracy order; a clique of the members is then a clique with the
    root. Blocks likely to hold large cliques come first, as do such members within a block.

    Attributes:
        roots: Each block's root, or -1 for none.
        members: Block b has the vertices ``members[starts[b]:starts[b + 1]]``.
        adjacency: From ``offsets[b]``, one bit row per member, padded to whole 64-bit words.
    """

    roots: NDArray[np.int64]
    starts: NDArray[np.int64]
    members: NDArray[np.int64]
    offsets: NDArray[np.int64]
    adjacency: NDArray[np.uint64]


class WeightedCliques(NamedTuple):
    """Maximise the sum of ``weights``, which has one for each vertex, over the cliques."""

    graph: Cliques
    weights: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Inequalities:
    """Minimise ``cost`` over bits x with ``low <= matrix @ x <= high``.

    ``matrix`` is a ``scipy.sparse.csr_array``; a missing bound is infinite.
    """

    cost: Quadratic
    matrix: Any
    low: NDArray[np.float64]
    high: NDArray[np.float64]


Structure = Cliques | WeightedCliques | Inequalities
