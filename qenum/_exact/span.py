"""A part of a problem's states, in which some columns are fixed and the rest move in clusters."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from qenum._arithmetic.quadratic import Rows
from qenum._sets.diagram import Nodes

FIXED = ALONE = -1


@dataclass(frozen=True, eq=False)
class Span:
    """The states that some clusters of columns can reach by flipping.

    Column c is ``base[c]``, flipped if the bit of cluster ``clusters[c]`` is 1. Clusters are
    numbered in the order of their first columns, their *leaders*, whose base is 0.

    Attributes:
        formulations: Those of the whole problem, which all its spans share.
    """

    clusters: NDArray[np.int64]
    base: NDArray[np.uint8]
    formulations: dict[int, Any]

    @cached_property
    def leaders(self) -> NDArray[np.intp]:
        numbers, firsts = np.unique(self.clusters, return_index=True)
        return np.asarray(firsts[numbers != FIXED])

    @property
    def width(self) -> int:
        return len(self.leaders)

    @property
    def may_be_one(self) -> NDArray[np.bool_]:
        return np.asarray((self.clusters != FIXED) | (self.base == 1))

    def rows(self, bits: Rows) -> Rows:
        """The states that these settings of the clusters stand for."""
        with_zero_for_fixed = np.pad(bits, ((0, 0), (0, 1)))
        return np.ascontiguousarray(with_zero_for_fixed[:, self.clusters] ^ self.base)

    def nodes(self, small: Nodes) -> Nodes:
        """A diagram over the clusters, as one over the columns.

        A leader takes its cluster's place. Each of its edges gains a chain of nodes that set the
        other columns to match, and the root gains a chain that sets the fixed ones.
        """
        followers = np.setdiff1d(np.arange(len(self.clusters)), self.leaders)
        followers = followers[np.argsort(self.clusters[followers], kind="stable")]
        owners = self.clusters[followers]
        # Follower i has the node links[i] for its cluster at 0, and the next for it at 1.
        links = len(small.columns) + 2 * np.arange(len(followers))
        first_link = np.zeros(self.width + 1, dtype=np.int64)  # The last is for FIXED.
        first_link[owners[::-1]] = links[::-1]

        chains = np.repeat(first_link[np.append(FIXED, small.columns[1:])], 2)
        chained = np.flatnonzero(small.allowed & (chains > 0))
        children = np.insert(small.children, small.starts[chained], chains[chained] + chained % 2)
        fans = np.diff(small.starts)
        fans[chained] += 1

        values = (self.base[followers, None] ^ np.arange(2)).ravel()
        allowed = (values[:, None] == np.arange(2)).ravel()
        goes_on = np.diff(owners, append=self.width) == 0
        following = (links[goes_on, None] + 2 + np.arange(2)).ravel()
        return Nodes(
            np.concatenate([[0], self.leaders[small.columns[1:]], np.repeat(followers, 2)]),
            np.concatenate([small.allowed, allowed]),
            np.cumsum(np.concatenate([[0], fans, allowed & np.repeat(goes_on, 4)])),
            np.concatenate([children, following]),
        )


class Ties(NamedTuple):
    """Pairs of columns that are to differ, or not, as they do in one state.

    A column whose head is ``ALONE`` is to keep its value.
    """

    heads: NDArray[np.int64]
    tails: NDArray[np.int64]
    example: Rows

    @property
    def values(self) -> Rows:
        with_zero = np.append(self.example, 0)
        return np.asarray(with_zero[self.heads] ^ with_zero[self.tails])

    def span(self, formulations: dict[int, Any]) -> Span:
        """The states that keep them all."""
        width = len(self.example)
        ends, shape = (self.heads % (width + 1), self.tails), (width + 1, width + 1)
        ties = sparse.coo_array((np.ones(len(self.tails), dtype=bool), ends), shape=shape)
        labels = csgraph.connected_components(ties, directed=False)[1]
        leaders = np.unique(labels, return_index=True)[1][labels[:-1]]
        free = labels[:-1] != labels[ALONE]
        clusters = np.full(width, FIXED)
        clusters[free] = np.unique(leaders[free], return_inverse=True)[1]
        return Span(clusters, self.example ^ (self.example[leaders] & free), formulations)
