"""Delimited text as spreadsheets save it."""

import csv
import re
from typing import NamedTuple

from qenum._readers.source import Source


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table(NamedTuple):
    rows: list[Row]
    delimiter: str


def read_table(source: Source) -> Table:
    """The rows that hold anything, without comments and without empty cells at their ends."""
    lines = list(source.lines(("#", '"#', "sep=", '"sep='), tabs=True))
    # The last lines are data, where the first may be a title with any punctuation in it.
    tail = ([line for line in lines if re.search("[0-9]", line.text)] or lines)[-2:]
    unquoted = [re.sub('"[^"]*"', "0", text).strip() for _, text in tail]
    marks = (mark for mark in ";\t|," if unquoted and all(mark in text for text in unquoted))
    delimiter = next(marks, next((mark for mark in ";\t|," if mark in "".join(unquoted)), " "))

    rows = []
    for number, text in lines:
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise source.error(str(error), number) from None
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
    if not rows:
        raise source.error("the file holds no data")
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
    return Table([Row(line, cells[margin:]) for line, cells in rows], delimiter)
