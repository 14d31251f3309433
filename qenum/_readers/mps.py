"""MPS files, with the sections that CPLEX, Gurobi and SCIP have added to the format.

The readers of HiGHS and OR-Tools each refuse about a fifth of what the usual tools write.
"""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from qenum._arithmetic import numbers
from qenum._labels import Name
from qenum._problems.constrained import Row, Term
from qenum._problems.programs import Indicator, OrderedSet, Program, Variable, as_bound
from qenum._readers.source import Line, Source, is_number

_PULP_SENSE = re.compile(r"^\*SENSE:(Maximize|Minimize)", re.MULTILINE)
_SENSES = {"MAX": True, "MIN": False}
_HEADINGS_WITH_A_WORD = ("OBJSENSE", "OBJNAME", "LAZYCONS", "QCMATRIX", "QSECTION")
_BOUNDS_WITH_A_VALUE = ("LO", "UP", "FX", "LI", "UI", "SC", "SI")
_BOUNDS_WITHOUT = {
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
    "BV": (0, 1),
}
_SET_WIDTHS = {"S1": 1, "S2": 2}


@dataclass
class _Row:
    """A row as it is read.

    ``kind`` is L, G or E for a constraint, and N for the objective or a row with no limit.
    """

    kind: str
    terms: list[Term] = field(default_factory=list)
    side: float = 0
    range: float | None = None
    switch: tuple[str, int] | None = None

    def finished(self, name: str) -> Row:
        low: Any
        high: Any
        if self.range is None:
            low, high = (None if self.kind == open else self.side for open in "LG")
        else:
            is_below = self.kind == "L" or (self.kind == "E" and self.range < 0)
            side, width = (numbers.read_one(each)[0] for each in (self.side, abs(self.range)))
            low, high = (side - width, side) if is_below else (side, side + width)
        return Row(Name.of(name), self.terms, low, high)


def looks_like_mps(source: Source) -> bool:
    words = (text.split()[0] for _, text in source.lines(("*",)))
    return next(words, "") in ("NAME", "ROWS", "OBJSENSE") and "COLUMNS" in words


def read_mps(source: Source) -> Program:
    return _Reader(source).program()


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source, self._line = source, Line(0, "")
        self._rows: dict[str, _Row] = {}
        self._variables: dict[str, Variable] = {}
        self._sets: list[tuple[str, int, dict[str, float]]] = []
        self._entries: set[tuple[str, str]] = set()
        self._bounded: set[str] = set()
        self._vectors: dict[str, str] = {}
        self._heading, self._subject, self._objective = "", "", ""
        self._among_integers = False
        noted = _PULP_SENSE.search(source.text)
        self._maximize = None if noted is None else noted[1] == "Maximize"

    def program(self) -> Program:
        sections: dict[str, Callable[[list[str]], None]] = {
            "OBJSENSE": self._sense,
            "OBJNAME": self._objective_name,
            **dict.fromkeys(("ROWS", "LAZYCONS", "USERCUTS"), self._row),
            "COLUMNS": self._column,
            "RHS": self._sides,
            "RANGES": self._ranges,
            "BOUNDS": self._bound,
            "SOS": self._member,
            "INDICATORS": self._indicator,
            **dict.fromkeys(("QUADOBJ", "QSECTION", "QMATRIX", "QCMATRIX"), self._product),
        }
        for line in self._source.lines(("*",)):
            self._line, words = line, line.text.split()
            first = words[0].upper()
            if first == "NAME" and not self._heading:
                continue
            if first == "ENDATA" and len(words) == 1:
                return self._finished()
            if first in sections and len(words) <= 1 + (first in _HEADINGS_WITH_A_WORD):
                self._heading, self._subject = first, "".join(words[1:])
                if self._subject and first.startswith("OBJ"):
                    sections[first](words[1:])
            elif len(words) == 1 and not self._heading.startswith("OBJ"):
                raise self._error(f"the section {words[0]!a} is not supported; remove it")
            elif self._heading:
                sections[self._heading](words)
            else:
                raise self._unexpected("NAME or ROWS")
        raise self._error("ENDATA is missing; the file may be cut short")

    def _finished(self) -> Program:
        program = Program(maximize=bool(self._maximize), states_sense=self._maximize is not None)
        for name, variable in self._variables.items():
            if variable.kind == "integer" and name not in self._bounded:
                variable.kind = "binary"  # As Gurobi, HiGHS and SCIP take it.
            program.variables[name] = variable
        if self._objective:
            objective = self._row_named(self._objective)
            program.objective = [*objective.terms, (-objective.side,)]
        for name, row in self._rows.items():
            if row.switch is not None:
                program.indicators.append(Indicator(*row.switch, row.finished(name)))
            elif row.kind != "N" and math.isfinite(row.side):
                program.rows.append(row.finished(name))
        for name, width, weights in self._sets:
            if width > 1 and len(set(weights.values())) < len(weights):
                raise self._source.error(f"the weights of the set {name} must all differ")
            program.sets.append(
                OrderedSet(name, width, [*sorted(weights, key=weights.__getitem__)])
            )
        return program

    def _sense(self, words: list[str]) -> None:
        if len(words) > 1 or words[0][:3].upper() not in _SENSES:
            raise self._unexpected("MAX or MIN")
        self._maximize = _SENSES[words[0][:3].upper()]

    def _objective_name(self, words: list[str]) -> None:
        self._objective = words[0]

    def _row(self, words: list[str]) -> None:
        kind = words[0].upper()
        if kind == "N" and len(words) == 6:
            raise self._error("the model has several objectives; keep one, or add them up")
        if len(words) != 2 or kind not in ("N", "L", "G", "E"):
            raise self._unexpected("N, L, G or E, and a name without spaces")
        if words[1] in self._rows:
            raise self._error(f"two rows are called {words[1]!a}; rename one")
        self._rows[words[1]] = _Row(kind)
        if kind == "N" and not self._objective:
            self._objective = words[1]

    def _column(self, words: list[str]) -> None:
        if len(words) == 3 and words[1] == "'MARKER'":
            if words[2] not in ("'INTORG'", "'INTEND'"):
                raise self._unexpected("the marker 'INTORG' or 'INTEND'")
            self._among_integers = words[2] == "'INTORG'"
            return
        if len(words) not in (3, 5):
            raise self._unexpected("a name without spaces, then one or two rows with a value each")
        name = self._source.label(words[0], self._line.number)
        self._variables.setdefault(name, Variable("integer" if self._among_integers else "real"))
        for row, value in zip(words[1::2], words[2::2], strict=True):
            self._once(name, row)
            self._row_named(row).terms.append((self._number(value), name))

    def _sides(self, words: list[str]) -> None:
        for row, value in self._values(words):
            row.side = value
            if not math.isfinite(value) and row.kind != ("L" if value > 0 else "G"):
                raise self._error("no value can meet this infinite bound")

    def _ranges(self, words: list[str]) -> None:
        for row, value in self._values(words):
            if not math.isfinite(value) or not math.isfinite(row.side):
                raise self._error("a range and its right-hand side must be finite")
            row.range = value

    def _values(self, words: list[str]) -> Iterator[tuple[_Row, float]]:
        if not 2 <= len(words) <= 5:
            raise self._unexpected("one or two rows with a value each")
        if len(words) % 2:
            self._in_one_vector(words.pop(0))
        for row, value in zip(words[::2], words[1::2], strict=True):
            self._once(f"{self._heading} ", row)  # No variable's name has a space.
            yield self._row_named(row), self._limit(value)

    def _bound(self, words: list[str]) -> None:
        kind, *rest = words[0].upper(), *words[1:]
        has_value = kind in _BOUNDS_WITH_A_VALUE
        if not (has_value or kind in _BOUNDS_WITHOUT) or not 1 + has_value <= len(rest) <= 3:
            raise self._unexpected("a bound, such as 'UP BND x 4'")
        ends_in_value = has_value or (rest[-1] not in self._variables and is_number(rest[-1]))
        *vector, name = rest[:-1] if ends_in_value and len(rest) > 1 else rest
        self._in_one_vector("".join(vector))
        if kind in ("BV", "LI", "UI"):  # Pyomo gives no column to one that is only in products.
            self._variables.setdefault(self._source.label(name, self._line.number), Variable())
        variable = self._variables[self._known(name)]
        if has_value:
            value = self._limit(rest[-1])
            low = value if kind in ("LO", "LI", "FX") else None
            high = None if kind in ("LO", "LI") else value
            if kind in ("UP", "UI") and value < 0 and name not in self._bounded:
                low = -math.inf
        else:
            low, high = _BOUNDS_WITHOUT[kind]
        if low == math.inf or high == -math.inf:
            raise self._error("no value can meet this infinite bound")
        variable.low = variable.low if low is None else low
        variable.high = variable.high if high is None else high
        variable.kind = "integer" if kind in ("BV", "LI", "UI", "SI") else variable.kind
        variable.semi |= kind in ("SC", "SI")
        self._bounded.add(name)

    def _member(self, words: list[str]) -> None:
        is_member = len(words) == 2 and words[0] in self._variables and is_number(words[1])
        if words[0] in _SET_WIDTHS and not is_member:
            self._sets.append((f"on line {self._line.number}", _SET_WIDTHS[words[0]], {}))
        elif len(words) != 2 or not self._sets:
            raise self._unexpected("S1 or S2 and a name, or a variable and its weight")
        elif words[0] in self._sets[-1][2]:
            raise self._error(f"{words[0]!a} stands twice in one set")
        else:
            self._sets[-1][2][self._known(words[0])] = self._number(words[1])

    def _indicator(self, words: list[str]) -> None:
        if len(words) != 4 or words[0].upper() != "IF" or words[3] not in ("0", "1"):
            raise self._unexpected("'IF ROW VARIABLE 0' or 'IF ROW VARIABLE 1'")
        self._once("INDICATORS ", words[1])
        row = self._row_named(words[1])
        if row.kind == "N" or not math.isfinite(row.side):
            raise self._error(f"the row {words[1]!a} has no limit to switch")
        row.switch = self._known(words[2]), int(words[3])

    def _product(self, words: list[str]) -> None:
        """Read a quadratic term.

        The objective is half of x'Qx. QUADOBJ and QSECTION give one triangle of Q.
        """
        if len(words) != 3:
            raise self._unexpected("two variables and a value")
        first, second, value = self._known(words[0]), self._known(words[1]), self._number(words[2])
        row = self._row_named(self._subject or self._objective)
        if self._heading == "QMATRIX" or (self._heading != "QCMATRIX" and first == second):
            value = value // 2 if value % 2 == 0 else value / 2
        row.terms.append((value, first, second))

    def _once(self, place: str, row: str) -> None:
        if (place, row) in self._entries:
            raise self._error(f"{place.strip()!a} has two values for the row {row!a}; keep one")
        self._entries.add((place, row))

    def _in_one_vector(self, name: str) -> None:
        if name and self._vectors.setdefault(self._heading, name) != name:
            raise self._error(f"{self._heading} holds a second set of values, {name!a}; keep one")

    def _row_named(self, name: str) -> _Row:
        if name not in self._rows:
            raise self._error(f"the row {name!a} is not listed under ROWS")
        return self._rows[name]

    def _known(self, name: str) -> str:
        if name not in self._variables:
            raise self._error(f"the variable {name!a} is not listed under COLUMNS")
        return name

    def _number(self, word: str) -> float:
        return numbers.whole_if_exact(self._source.number(word, self._line.number))

    def _limit(self, word: str) -> float:
        if word.lower().lstrip("+-") in ("inf", "infinity"):
            return float(word)
        return as_bound(self._number(word))

    def _error(self, cause: str) -> Exception:
        return self._source.error(cause, self._line.number)

    def _unexpected(self, expected: str) -> Exception:
        return self._source.unexpected(self._line, expected)
