"""One seed for each batch, from the run's seed and the batch's number alone."""

import secrets

import numpy as np

from qenum._arguments import whole_number
from qenum._records.run import TILTED, Role

_ROLES: tuple[Role, ...] = ("setup", "tuning", "sampling")
_HALF = 15
_MASK = 2**_HALF - 1


def chosen_seed(seed: int | None) -> int:
    return secrets.randbits(32) if seed is None else whole_number("seed", seed, minimum=0)


class Seeds:
    """The seeds of a run's batches, which are below 2**31 as neal demands.

    That is so few that independent draws would collide, and a repeated seed replays a batch. So
    batch numbers go through a keyed permutation (a Feistel network), which cannot repeat.
    """

    def __init__(self, seed: int) -> None:
        self._keys: list[int] = np.random.SeedSequence(seed).generate_state(4).tolist()

    def of(self, role: Role, number: int = 0) -> int:
        if role in TILTED:  # These count down from the top, so that the others keep their seeds.
            place = 4**_HALF - 1 - number * len(TILTED) - TILTED.index(role)
        else:
            place = number * len(_ROLES) + _ROLES.index(role)
        left, right = divmod(place, 2**_HALF)
        for key in self._keys:
            mixed = int(np.random.SeedSequence([key, right]).generate_state(1)[0])
            left, right = right, left ^ (mixed & _MASK)
        return int(left << _HALF | right)
