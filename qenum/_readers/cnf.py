"""DIMACS CNF, with the comments by which model counters name the variables of interest."""

import re

from qenum._problems.base import Problem
from qenum._problems.formulas import Formula
from qenum._problems.views import Projection
from qenum._readers.dimacs import COMMENTS, read_header
from qenum._readers.source import Source

_SHOWN = re.compile(r"c\s+(?:p\s+show\b(.*)|ind((?:\s+-?[0-9]+)+))", re.IGNORECASE)
_WEIGHT = re.compile(r"c\s+(p\s+weight|weights)\s+-?[0-9]", re.IGNORECASE)
_EXTENSIONS = {
    re.compile(r"x\s*-?[0-9]"): "XOR clauses are not supported; write them as plain clauses",
    re.compile(r"[ae]\s"): "quantifiers (QDIMACS) are not supported; remove the a and e lines",
    re.compile(r"w\s"): "weights of literals are not supported; remove the w lines",
    re.compile(r"h\s|p\s+wcnf"): "weighted MaxSAT (WCNF) is not supported; give plain CNF",
    re.compile(r"[bk]\s|p\s+(knf|cnf\+)"): "cardinality constraints are not supported; give LP",
    re.compile(r"vp\s|p\s+pcnf"): "pcnf is not supported; write 'p cnf' and 'c p show ... 0'",
}


def read_cnf(source: Source) -> Problem:
    _refuse_extensions(source)
    lines = source.lines(COMMENTS)
    header, (size, promised) = read_header(source, lines, ("cnf",), "p cnf VARIABLES CLAUSES")
    variables = source.size(size, header)
    clauses: list[list[int]] = [[]]
    last = header
    for last, text in lines:
        if text == "%":  # SATLIB's ending; the 0 after it is no clause.
            break
        for token in text.split():
            if literal := source.whole(token, last, "a literal", -variables, variables):
                clauses[-1].append(literal)
            else:
                clauses.append([])
    if clauses.pop():
        raise source.error("the last clause does not end with 0; the file may be cut short", last)
    count = source.whole(promised, header, "the number of clauses")
    source.check_count("clauses", count, len(clauses), header)
    for number, text in lines:
        if text != "0":
            source.doubt("% ends the formula, and what follows it is not read", number)

    formula, shown = Formula(clauses, variables), _variables_shown(source, variables)
    return formula if shown is None or len(shown) == variables else Projection(formula, shown)


def _refuse_extensions(source: Source) -> None:
    for number, text in source.lines((*COMMENTS, *"-0123456789")):
        if text == "%":
            return
        for start, cause in _EXTENSIONS.items():
            if start.match(text):
                raise source.error(cause, number)


def _variables_shown(source: Source, variables: int) -> set[int] | None:
    shown: set[int] | None = None
    for number, text in source.lines():
        if _WEIGHT.match(text):
            source.doubt("the weights of literals are ignored: every model counts once", number)
        elif listed := _SHOWN.fullmatch(text):
            shown = set() if shown is None else shown
            for token in (listed[1] or listed[2] or "").split():
                shown.add(source.whole(token, number, "a variable of interest", 0, variables))
    return None if shown is None else shown - {0}
