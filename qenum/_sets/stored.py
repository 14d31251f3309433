"""The states of a set as JSON, for results and journals."""

import base64
import binascii
from typing import Any

import numpy as np

from qenum._errors import Damaged
from qenum._sets.diagram import Diagram, Nodes
from qenum._sets.layout import Layout
from qenum._sets.listing import Listing
from qenum._sets.ranked import Ranked
from qenum._sets.union import States, Union


def to_record(states: States) -> dict[str, Any]:
    if isinstance(states, Listing):
        return {"count": states.count, "packed": base64.b64encode(states.packed.tobytes()).decode()}
    if isinstance(states, Union):
        return {**to_record(states.diagram), "others": to_record(states.others)}
    nodes = {name: part.astype(np.int64).tolist() for name, part in states.nodes._asdict().items()}
    return {**nodes, "leading": to_record(states.leading)} if isinstance(states, Ranked) else nodes


def from_record(record: dict[str, Any], layout: Layout) -> States:
    if "packed" in record:
        return listing_from(record, layout.width)
    diagram = diagram_from(record, layout)
    if record.get("leading"):
        leading = listing_from(record["leading"], layout.width)
        if not all(diagram.holds(rows).all() for rows in leading.pieces()):
            raise Damaged("its leading solutions are not in its diagram")
        return Ranked(diagram, leading, layout)
    if not record.get("others"):
        return diagram
    others = listing_from(record["others"], layout.width)
    if not others.count or any(diagram.holds(rows).any() for rows in others.pieces()):
        raise Damaged("the solutions beside its diagram do not fit it")
    return Union(diagram, others, layout)


def listing_from(record: dict[str, Any], width: int) -> Listing:
    try:
        octets = np.frombuffer(base64.b64decode(record["packed"], validate=True), dtype=np.uint8)
        return Listing(octets.reshape(record["count"], (width + 7) // 8), width)
    except (binascii.Error, ValueError):
        raise Damaged("its packed solutions do not fit their count") from None


def diagram_from(record: dict[str, Any], layout: Layout) -> Diagram:
    """The compiled loops trust their indices, so these are checked first."""
    columns, allowed, starts, children = (record[name] for name in Nodes._fields)
    edges = len(allowed)
    if not (
        len(starts) == edges + 1 == 2 * len(columns) + 1
        and allowed[:2] == [1, 0]
        and starts == sorted(starts)
        and (starts[0], starts[-1]) == (0, len(children))
        and max(columns) < layout.width
        and _covers_each_column_once(columns, allowed, starts, children, layout.width)
    ):
        raise Damaged("its diagram of solutions does not fit together")
    arrays = (np.array(part, dtype=np.int64) for part in (columns, starts, children))
    return Diagram(Nodes(next(arrays), np.array(allowed, dtype=bool), *arrays), layout)


def _covers_each_column_once(
    columns: list[int], allowed: list[int], starts: list[int], children: list[int], width: int
) -> bool:
    """By the number of columns below each edge, and by the sum of their squares."""
    marks = [width**4 + column**2 for column in range(width)]
    below: list[int | None] = [None] * len(columns)
    for edge in reversed(np.flatnonzero(allowed).tolist()):
        node, total = edge // 2, marks[columns[edge // 2]] if edge else 0
        for child in children[starts[edge] : starts[edge + 1]]:
            if not node < child < len(columns) or (part := below[child]) is None:
                return False
            total += part
        if below[node] not in (None, total):
            return False
        below[node] = total
    return below[0] == sum(marks)
