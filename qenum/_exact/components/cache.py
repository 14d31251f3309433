"""The node of each component that has been solved. Keys are kept whole, so no two can collide."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum._compiled import in_place
from qenum._exact.propagation import Numbers

UNKNOWN, NO_STATE = -2, -1
ENTRIES, OCTETS = range(2)
OCTETS_FOR_A_NUMBER = 5
_KEY_END, NODE, _NEXT = range(3)


class Cache(NamedTuple):
    """A hash table with chains. Entries count from 1, and each key begins where the last ends."""

    chains: NDArray[np.int32]
    entries: NDArray[np.int32]
    keys: NDArray[np.uint8]
    used: Numbers

    @classmethod
    def of_size(cls, entries: int, octets: int) -> "Cache":
        """Memory is taken only as it is written to."""
        return cls(
            np.zeros(entries // 4, dtype=np.int32),
            np.zeros((entries + 1, _NEXT + 1), dtype=np.int32),
            np.zeros(octets, dtype=np.uint8),
            np.zeros(2, dtype=np.int64),
        )


@in_place
def entry_of(cache: Cache, key: NDArray[np.int32], columns: int) -> int:
    """The entry of a key that begins with so many columns. A new one is ``UNKNOWN``."""
    chains, entries, keys, used = cache
    start = end = used[OCTETS]
    digest = 0
    for at in range(-1, len(key)):
        # The gaps between columns are small, and most take one octet.
        number = columns if at < 0 else key[at] - key[at - 1] if 0 < at < columns else key[at]
        digest = (digest ^ digest >> 23 ^ number) * 1_000_003 & 2**42 - 1
        while number >= 128:
            keys[end], end, number = 128 | number & 127, end + 1, number >> 7
        keys[end], end = number, end + 1
    entry = chains[digest % len(chains)]
    while entry:
        offset, at = entries[entry - 1, _KEY_END] - start, start
        if entries[entry, _KEY_END] - offset == end:
            while at < end and keys[at] == keys[at + offset]:
                at += 1
            if at == end:
                return int(entry)
        entry = entries[entry, _NEXT]
    used[ENTRIES], used[OCTETS] = used[ENTRIES] + 1, end
    entry = used[ENTRIES]
    entries[entry, _KEY_END], entries[entry, NODE] = end, UNKNOWN
    entries[entry, _NEXT], chains[digest % len(chains)] = chains[digest % len(chains)], entry
    return int(entry)
