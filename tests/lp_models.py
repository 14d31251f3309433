"""Small models that any tool can build, and that brute force can solve without reading LP.

An expression is a function of a dict of variables: a tool's own, or plain numbers.
"""

import itertools
from typing import Any, NamedTuple

BINARY = (0, 1)
_BEYOND_EVERY_BOUND = 12


class Model(NamedTuple):
    variables: dict[str, tuple[int, int | None]]
    objective: Any
    rows: tuple[Any, ...] = ()
    needs: str = ""
    maximize: bool = False
    lazy: tuple[Any, ...] = ()
    indicators: tuple[Any, ...] = ()
    sets: tuple[Any, ...] = ()
    semi: tuple[str, ...] = ()

    @property
    def features(self):
        optional = ("maximize", "lazy", "indicators", "sets", "semi")
        return {*self.needs.split(), *(name for name in optional if getattr(self, name))}

    def feasible_states(self):
        domains = [
            {*range(low, 1 + (_BEYOND_EVERY_BOUND if high is None else high))}
            | ({0} if name in self.semi else set())
            for name, (low, high) in self.variables.items()
        ]
        states = (dict(zip(self.variables, v, strict=True)) for v in itertools.product(*domains))
        return list(filter(self._allows, states))

    def _allows(self, state):
        rows = [*self.rows, *((None, *row) for row in self.lazy)]
        rows += [row for switch, value, *row in self.indicators if state[switch] == value]
        for low, row, high in rows:
            value = round(row(state), 9)
            if (low is not None and value < low) or (high is not None and value > high):
                return False
        for kind, weights in self.sets:
            used = [i for i, name in enumerate(sorted(weights, key=weights.get)) if state[name]]
            if used and used[-1] - used[0] >= kind:
                return False
        return True


def binaries(*names):
    return dict.fromkeys(names, BINARY)


_NAMES = ("x[0]", "x[1,-2]", "y(a)", "inflow", "e1", "bin", "free_time", "nan_count", "End_", "a.b")
_LONG = [f"a_rather_long_name_{i:02}" for i in range(12)]

MODELS = {
    "constant": Model(
        binaries("a", "b", "c"),
        lambda x: 2 * x["c"] + 2 * x["b"] + x["a"] + 7,
        ((None, lambda x: x["a"] + x["b"] + x["c"], 1),),
        needs="constant",
        maximize=True,
    ),
    "aimless": Model(
        binaries("a", "b", "c"), lambda x: 0, ((1, lambda x: x["c"] + x["b"] + x["a"], 1),)
    ),
    "ranges": Model(
        {"a": BINARY, "m": (-2, 3), "n": (3, 6), "one": (1, 1)},
        lambda x: 0.1 * x["n"] - 0.3 * x["a"] + 0.2 * x["m"] - x["one"],
        (
            (2, lambda x: x["m"] + x["n"] - x["a"], 4),
            (-0.3, lambda x: 0.1 * x["m"] - 0.1 * x["n"] + 0.2 * x["one"], 0.15),
        ),
        needs="ranges",
    ),
    "implied": Model(
        {"p": (0, None), "q": (0, None), "r": (-1, None)},
        lambda x: x["q"] + x["p"] + x["r"],
        (
            (None, lambda x: x["r"] - x["p"], 1),
            (None, lambda x: 0.2 * x["p"] + 0.3 * x["q"], 0.7),
        ),
        maximize=True,
    ),
    "products": Model(
        {"a": BINARY, "b": BINARY, "n": (-1, 2)},
        lambda x: x["n"] * x["n"] - 3 * x["a"] * x["b"] - 0.5 * x["n"] * x["a"] + x["b"] - 2,
        ((None, lambda x: x["a"] * x["n"] - x["n"] * x["n"] + x["b"], 0),),
        needs="products constant",
    ),
    "order": Model(
        binaries("x0", "x1", "x2"),
        lambda x: (
            -x["x1"] - x["x2"] - x["x0"] * x["x1"] - x["x0"] * x["x2"] + 4 * x["x1"] * x["x2"]
        ),
        needs="products",
    ),
    "names": Model(
        binaries(*_NAMES),
        lambda x: sum((i % 4 - 2) * x[name] for i, name in enumerate(_NAMES)),
        ((4, lambda x: sum(x[name] for name in reversed(_NAMES)), 4),),
        needs="brackets",
    ),
    "long": Model(
        binaries(*_LONG),
        lambda x: sum(1e-7 * (i % 5 - 2) * x[name] for i, name in enumerate(_LONG)),
        ((3e6, lambda x: sum(1e6 * x[name] for name in _LONG), 3e6),),
    ),
    "sets": Model(
        {**binaries("a", "b", "c", "d"), "n": (-1, 2)},
        lambda x: x["a"] + x["b"] + x["c"] + x["d"] + x["n"],
        ((None, lambda x: x["a"] + x["n"], 2),),
        maximize=True,
        sets=((1, {"a": 1, "b": 2}), (2, {"d": 3, "n": 1, "c": 2, "a": 4})),
    ),
    "indicators": Model(
        {**binaries("a", "b", "c"), "n": (0, 4)},
        lambda x: x["a"] + x["b"] + x["c"] + x["n"],
        maximize=True,
        indicators=(
            ("a", 1, None, lambda x: x["b"] + x["c"], 1),
            ("b", 0, 2, lambda x: x["n"] + x["c"], 2),
            ("c", 1, -0.25, lambda x: -0.1 * x["n"], None),
        ),
    ),
    "lazy": Model(
        binaries("a", "b", "c"),
        lambda x: x["a"] + x["b"] + x["c"],
        ((1, lambda x: x["a"] + x["b"] + x["c"], None),),
        maximize=True,
        lazy=((lambda x: x["a"] + x["b"], 1), (lambda x: x["b"] + x["c"], 1)),
    ),
    "semi": Model(
        {"m": (2, 4), "n": (3, 4)},
        lambda x: x["m"] + x["n"],
        ((1, lambda x: x["m"] + x["n"], None),),
        semi=("m", "n"),
    ),
}
