"""Read the sections of an LP file into a program."""

import math
import re
import sys
from collections.abc import Hashable
from typing import Any

from qenum._labels import Name
from qenum._problems.constrained import Row
from qenum._problems.programs import Indicator, OrderedSet, Program, Variable, as_bound
from qenum._readers.lp import expressions, sections
from qenum._readers.lp.sections import Section
from qenum._readers.lp.tokens import Tokens
from qenum._readers.source import Line, Source, is_number

_TYPES = ("binary", "integer", "semi")
_REVERSED = {"<": ">", ">": "<", "=": "="}
_NAME = re.compile(r"(?=.*\w)[^<>=:+*^-].*(?<!:)")
_SET_WIDTHS = {"s1": 1, "s2": 2}


def read_lp(source: Source) -> Program:
    parts = sections.split(source)
    declared = _declared(source, [part for part in parts if part.kind in _TYPES])
    program = Program(maximize=parts[0].kind == "maximize")
    bounded: dict[Hashable, Variable] = {}
    for part in parts:
        if part.kind in _TYPES:
            continue
        tokens = Tokens(source, part, declared)
        if part.kind in ("minimize", "maximize"):
            expressions.label(tokens)
            program.objective = expressions.expression(tokens)
            tokens.expect("end", "a term of the objective, or Subject To")
        while tokens.peek().kind != "end":
            if part.kind == "rows":
                _read_row(tokens, program)
            elif part.kind == "bounds":
                _read_bound(tokens, declared, bounded)
            else:
                program.sets.append(_ordered_set(tokens))

    # A writer that bounds every variable does so in its model's order, whatever their types.
    first = bounded if bounded.keys() >= declared.keys() else declared
    program.variables = {**first, **bounded}
    for name in _used(program):
        if name not in program.variables:
            program.variables[name] = Variable()
    return program


def _declared(source: Source, parts: list[Section]) -> dict[Any, Variable]:
    declared: dict[str, Variable] = {}
    for part in parts:
        for line, text in part.lines():
            for name in filter(None, (word.rstrip(";") for word in text.split())):
                if is_number(name) or not _NAME.fullmatch(source.label(name, line)):
                    raise source.unexpected(Line(line, name), "the name of a variable")
                if name in declared and part.kind != "semi" and sections.is_keyword(name):
                    cause = f"{name!r} is both a variable and a heading; rename the variable"
                    raise source.error(cause, line)
                variable = declared.setdefault(sys.intern(name), Variable())
                if part.kind == "semi":
                    variable.semi = True
                elif variable.kind != "binary":
                    variable.kind = "binary" if part.kind == "binary" else "integer"
    return declared


def _used(program: Program) -> list[Hashable]:
    rows = [*program.rows, *(indicator.row for indicator in program.indicators)]
    sums = [program.objective, *(row.terms for row in rows)]
    return [
        *(name for terms in sums for term in terms for name in term[1:]),
        *(name for ordered_set in program.sets for name in ordered_set.members),
    ]


def _read_row(tokens: Tokens, program: Program) -> None:
    previous, start = tokens.line, tokens.peek().line
    label = expressions.label(tokens)
    row = _row(tokens, f"on line {start}" if label is None else Name.of(label))
    if tokens.accept("<->"):
        raise tokens.error("an equivalence (<->) is not supported; write it as two indicators")
    if not tokens.accept("->"):
        program.rows.append(row)
    else:
        match row:
            case Row(name, [(1, switch)], 0 | 1 as value, high) if high == value:
                program.indicators.append(Indicator(switch, int(value), _row(tokens, name)))
            case _:
                raise tokens.error("an indicator starts with 'VARIABLE = 0' or 'VARIABLE = 1'")
    following = len(program.rows) + len(program.indicators) > 1
    if following and label is None and previous == start != tokens.line:
        raise tokens.source.error(
            "only a number may follow a comparison; move the rest left", start
        )


def _row(tokens: Tokens, name: str) -> Row:
    limits = []
    if _starts_a_range(tokens):
        value = expressions.limit(tokens)
        limits.append((_REVERSED[expressions.comparison(tokens)], value))
    terms = expressions.expression(tokens)
    limits.append((expressions.comparison(tokens), expressions.limit(tokens)))
    if len(limits) == 2 and {sense for sense, _ in limits} != {"<", ">"}:
        raise tokens.error("a range is written 'LOW <= TERMS <= HIGH'")
    if tokens.peek().line == tokens.line and tokens.peek().kind == "comparison":
        raise tokens.unexpected("the end of the constraint")
    low, high = _narrowed(tokens, -math.inf, math.inf, limits)
    return Row(name, terms, None if low == -math.inf else low, None if high == math.inf else high)


def _starts_a_range(tokens: Tokens) -> bool:
    """A number and a comparison. A variable must follow, as writers also state ``0 <= 1``."""
    at = int(tokens.peek().kind == "sign")
    if tokens.peek(at).kind != "number" and not expressions.is_infinity(tokens, at):
        return False
    if tokens.peek(at + 1).kind != "comparison":
        return False
    line, at = tokens.peek(at + 1).line, at + 2
    while tokens.peek(at).kind in ("sign", "number"):
        at += 1
    kind, _, where = tokens.peek(at)
    return kind in ("name", "[") and where == line and tokens.peek(at + 1).kind != ":"


def _read_bound(
    tokens: Tokens, declared: dict[Any, Variable], bounded: dict[Hashable, Variable]
) -> None:
    limits = []
    first = tokens.peek()
    if first.kind != "name" or (expressions.is_infinity(tokens) and first.text not in declared):
        value = expressions.limit(tokens)
        limits.append((_REVERSED[expressions.comparison(tokens)], value))
    name = tokens.expect("name", "a variable")
    if not limits and tokens.peek().text.lower() == "free":
        tokens.accept("name")
        limits += [(">", -math.inf), ("<", math.inf)]
    elif not limits or tokens.peek().kind == "comparison":
        limits.append((expressions.comparison(tokens), expressions.limit(tokens)))
    limits = [(sense, as_bound(value)) for sense, value in limits]
    variable = bounded.setdefault(name, declared.get(name) or Variable())
    variable.low, variable.high = _narrowed(tokens, variable.low, variable.high, limits)


def _narrowed(
    tokens: Tokens, low: float, high: float, limits: list[tuple[str, float]]
) -> tuple[float, float]:
    """Each limit replaces the one on its side."""
    for sense, value in limits:
        low, high = (low if sense == "<" else value), (high if sense == ">" else value)
    if low == math.inf or high == -math.inf:
        raise tokens.error("no value can meet this infinite bound")
    return low, high


def _ordered_set(tokens: Tokens) -> OrderedSet:
    label = expressions.label(tokens)
    width = _SET_WIDTHS.get(tokens.peek().text.lower())
    if width is None:
        raise tokens.unexpected("S1:: or S2::")
    tokens.accept("name")
    tokens.expect("::", "::")
    name = f"on line {tokens.line}" if label is None else Name.of(label)
    weights: dict[Hashable, float] = {}
    while tokens.peek(1).kind == ":" and tokens.peek(2).kind in ("sign", "number"):
        member = expressions.label(tokens)
        if member in weights:
            raise tokens.error(f"{member!r} stands twice in one set")
        weights[member] = expressions.limit(tokens)
    if width > 1 and len(set(weights.values())) < len(weights):
        raise tokens.error("the weights of a set give its order, so they must all differ")
    return OrderedSet(name, width, sorted(weights, key=weights.__getitem__))
