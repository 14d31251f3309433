"""The small Ising models on which papers test fair sampling."""

import dimod

from qenum._arguments import one_of

_COUPLINGS = {
    "koenz_a": {-1: "01 02 12 23 24 34", 1: "03 14"},
    "koenz_b": {-2: "01 03 24", -1: "02 04 14 23", 1: "13", 2: "12 34"},
    "koenz_c": {-1: "02 13 24 34 45", 1: "23 25 35"},
    "koenz_d": {-1: "01", 1: "12 13 23"},
    "boixo_8": {-1: "01 12 23 03 04 15 26 37"},
}
"""For each strength, the pairs of spins that have it."""

_FIELDS = {"boixo_8": [-1, -1, -1, -1, 1, 1, 1, 1]}

STANDARD_MODELS = tuple(_COUPLINGS)


def standard_model(name: str) -> dimod.BinaryQuadraticModel:
    """A new copy of one of ``STANDARD_MODELS``, whose ground states a slow anneal draws unevenly.

    ``koenz_a`` to ``koenz_d`` are from M. Könz et al. (arXiv:1806.06081), as transcribed in the
    repository adlantz/FairSampling. ``boixo_8`` is from S. Boixo et al. (arXiv:1212.1739). The
    signs are dimod's.
    """
    strengths = _COUPLINGS[one_of("model", name, STANDARD_MODELS)]
    couplings = {
        (int(pair[0]), int(pair[1])): strength
        for strength, pairs in strengths.items()
        for pair in pairs.split()
    }
    spins = 1 + max(map(max, couplings))
    model = dimod.BQM("SPIN")
    model.add_linear_from(enumerate(_FIELDS.get(name, [0] * spins)))
    model.add_quadratic_from(couplings)
    return model
