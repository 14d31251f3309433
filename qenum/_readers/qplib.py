"""QPLIB, the format of the library of quadratic programs (Furini and others, 2019)."""

import itertools
import math
import re
from collections.abc import Callable, Hashable, Iterator
from typing import TypeVar

from qenum._arithmetic.numbers import halved
from qenum._labels import Name
from qenum._problems.constrained import Row, Term
from qenum._problems.programs import Kind, Program, Variable
from qenum._readers.source import Line, Source, is_number

Value = TypeVar("Value")

_COMMENTS = ("!", "%", "#")
_TYPE = re.compile("[LDCQ][CBMIG][NBLDCQ]")
"""Of the objective, the variables and the constraints. It decides which sections there are."""

_SENSES = ("minimize", "maximize")
_KINDS: tuple[Kind, ...] = ("real", "integer", "binary")


def looks_like_qplib(source: Source) -> bool:
    words = [line.text.split()[0] for line in itertools.islice(source.lines(_COMMENTS), 3)]
    return len(words) == 3 and _TYPE.fullmatch(words[1]) is not None and words[2].lower() in _SENSES


def read_qplib(source: Source) -> Program:
    file = _File(source)
    file.words(1, "the problem's name")
    code = file.choice(_TYPE, "the problem's type in three letters, such as QBL")
    sense = file.choice(re.compile("|".join(_SENSES).upper()), "minimize or maximize")
    size = file.size("the number of variables")
    height = 0 if code[2] in "NB" else file.size("the number of constraints")

    objective: list[Term] = []
    if code[0] != "L":
        quadratic = file.entries("quadratic terms of the objective", size, size)
        objective += [(halved(value), *ends) for ends, value in quadratic]
    linear = file.vector("linear terms of the objective", size, file.number)
    objective += [(value, column) for column, value in enumerate(linear) if value]
    objective.append((file.value("the objective's constant", file.number),))

    sums: list[list[Term]] = [[] for _ in range(height)]
    if height and code[2] != "L":
        for (row, *ends), value in file.entries(
            "quadratic terms of constraints", height, size, size
        ):
            sums[row].append((halved(value), *ends))
    if height:
        for (row, column), value in file.entries("linear terms of constraints", height, size):
            sums[row].append((value, column))
    file.infinity = file.value("the value of infinity", file.bound)
    sides = [file.vector(f"{end} sides", height, file.bound) for end in ("left", "right") if height]
    variables = _variables(file, code[1], size)

    for what, length in (("values", size), ("multipliers", height), ("duals of bounds", size)):
        if length:
            file.vector(f"starting {what}", length, file.bound)
    labels, names = file.names("variables", size), file.names("constraints", height)
    file.check_ended()

    def labelled(terms: list[Term]) -> list[Term]:
        return [(weight, *(labels[column] for column in columns)) for weight, *columns in terms]

    each = zip(names, sums, *sides, strict=True)
    rows = [_row(source, name, labelled(terms), low, high) for name, terms, low, high in each]
    named = dict(zip(labels, variables, strict=True))
    return Program(named, labelled(objective), sense == "MAXIMIZE", rows=rows)


def _variables(file: "_File", code: str, size: int) -> list[Variable]:
    if code == "B":
        return [Variable("binary", 0, 1) for _ in range(size)]
    lows, highs = (file.vector(f"{end} bounds", size, file.bound) for end in ("lower", "upper"))
    kinds: list[Kind] = ["real" if code == "C" else "integer"] * size
    if code in "MG":
        kinds = file.vector("types of variables", size, file.kind)
    return list(map(Variable, kinds, lows, highs))


def _row(source: Source, name: Hashable, terms: list[Term], low: float, high: float) -> Row:
    if low == math.inf or high == -math.inf:
        raise source.error(f"constraint {name!r} has an infinite side that nothing can meet")
    return Row(Name.of(name), terms, *(None if math.isinf(end) else end for end in (low, high)))


class _File:
    """Its values come in a fixed order. What follows them on a line is a comment."""

    def __init__(self, source: Source) -> None:
        self._source, self._lines = source, source.lines(_COMMENTS)
        self._line = Line(1, "")
        self.infinity = math.inf

    def words(self, count: int, what: str) -> list[str]:
        if (line := next(self._lines, None)) is None:
            cause = f"the file ends before {what}; it may be cut short"
            raise self._source.error(cause, self._line.number)
        self._line, words = line, line.text.split("#")[0].split()
        if len(words) < count:
            raise self._source.unexpected(line, what)
        return words

    def choice(self, pattern: re.Pattern[str], what: str) -> str:
        if not pattern.fullmatch(word := self.words(1, what)[0].upper()):
            raise self._source.unexpected(self._line, what)
        return word

    def value(self, what: str, parse: Callable[[str], Value]) -> Value:
        word, *rest = self.words(1, what)
        if len(rest) in (1, 2, 3) and all(map(is_number, rest)):  # An entry beyond its count.
            raise self._source.unexpected(self._line, f"{what}, alone")
        return parse(word)

    def size(self, what: str) -> int:
        return self.value(what, lambda word: self._source.size(word, self._line.number))

    def entries(self, what: str, *sizes: int) -> Iterator[tuple[list[int], float]]:
        return ((indices, self.number(word)) for indices, word in self._listed(what, *sizes))

    def vector(self, what: str, size: int, parse: Callable[[str], Value]) -> list[Value]:
        """A default, and then the entries that differ from it."""
        values = [self.value(f"the default of the {what}", parse)] * size
        for (index,), word in self._listed(what, size):
            values[index] = parse(word)
        return values

    def names(self, what: str, size: int) -> list[Hashable]:
        """One that has none goes by its number."""
        names: list[Hashable] = list(range(1, size + 1))
        for (index,), word in self._listed(f"names of {what}", size):
            names[index] = self._source.label(word, self._line.number)
        if what == "variables" and len(set(names)) < size:
            raise self._source.error("two variables have one name; give each its own")
        return names

    def check_ended(self) -> None:
        if (line := next(self._lines, None)) is not None:
            raise self._source.unexpected(line, "the end of the file")

    def number(self, word: str) -> float:
        return self._source.number(_without_fortran(word), self._line.number)

    def bound(self, word: str) -> float:
        """Read a bound. The library's own infinity is a little more than a double can hold."""
        text = _without_fortran(word)
        if is_number(text) and abs(float(text)) >= self.infinity:
            return math.copysign(math.inf, float(text))
        return self.number(word)

    def kind(self, word: str) -> Kind:
        return _KINDS[self._source.whole(word, self._line.number, "a variable's type", 0, 2)]

    def _listed(self, what: str, *sizes: int) -> Iterator[tuple[list[int], str]]:
        """Read a count, and that many lines of indices from 1 and a value."""
        source, seen, many = self._source, set(), f"the number of {what}"
        for _ in range(self.value(many, lambda word: source.whole(word, self._line.number, many))):
            words, line = self.words(len(sizes) + 1, f"one of the {what}"), self._line.number
            indices = [
                source.whole(words[i], line, "an index", 1, n) - 1 for i, n in enumerate(sizes)
            ]
            if tuple(indices) in seen:
                raise source.error(f"this is given twice among the {what}; keep one", line)
            seen.add(tuple(indices))
            yield indices, words[len(sizes)]


def _without_fortran(word: str) -> str:
    return word.replace("D", "E").replace("d", "e")
