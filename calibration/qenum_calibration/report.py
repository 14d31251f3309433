"""A report as a plain structure, rendered as text or as self-contained HTML."""

import base64
import io
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Any, Literal, NamedTuple

from qenum_calibration.checks import Check

Tone = Literal["good", "caution", "bad"]

_RATIO = "<i>p</i><sub>max</sub>/<i>p</i><sub>min</sub>"


class Figure(NamedTuple):
    caption: str
    draw: Callable[[Any], object]
    is_wide: bool = False


class Table(NamedTuple):
    head: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Section:
    """Its parts appear in this order. Text leaves out the figures."""

    title: str
    paragraphs: Sequence[str] = ()
    figures: Sequence[Figure] = ()
    table: Table | None = None
    checks: Sequence[Check] = ()
    facts: Sequence[tuple[str, str]] = ()


@dataclass(frozen=True)
class Report:
    title: str
    verdict: str
    tone: Tone
    paragraphs: Sequence[str]
    sections: Sequence[Section]

    def page(self) -> str:
        return self._html(standalone=True)

    def fragment(self) -> str:
        """For a notebook: the styles reach nothing outside it."""
        return self._html(standalone=False)

    def text(self) -> str:
        lines = [self.title, "", *map(_wrapped, [self.verdict, *self.paragraphs])]
        for section in self.sections:
            lines += ["", section.title, "-" * min(len(section.title), 88), *_lines_of(section)]
        return "\n".join(lines)

    def _html(self, *, standalone: bool) -> str:
        import jinja2

        source = resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8")
        environment = jinja2.Environment(
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters["typeset"] = _typeset
        template = environment.from_string(source)
        return str(template.render(report=self, standalone=standalone, picture=_picture))


def _typeset(text: str) -> str:
    from markupsafe import Markup, escape

    return escape(text).replace("p_max/p_min", Markup(_RATIO))


def _picture(figure: Figure) -> str:
    """As a data URL. Inside an image, SVG can neither run scripts nor clash with the page."""
    import matplotlib
    import matplotlib.figure

    stream = io.BytesIO()
    style: Any = {"svg.fonttype": "none", "svg.hashsalt": "qenum", "text.usetex": False}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The browser draws the text.
        size = (9.2, 3.2) if figure.is_wide else (4.6, 2.9)
        canvas = matplotlib.figure.Figure(figsize=size, dpi=200, layout="constrained")
        figure.draw(canvas.subplots())
        trim = "tight" if figure.is_wide else None
        canvas.savefig(
            stream, format="svg", bbox_inches=trim, metadata={"Date": None, "Creator": None}
        )
    return f"data:image/svg+xml;base64,{base64.b64encode(stream.getvalue()).decode()}"


def _lines_of(section: Section) -> Iterator[str]:
    yield from map(_wrapped, section.paragraphs)
    if section.table is not None:
        rows = [section.table.head, *section.table.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            yield "  ".join(map(str.ljust, row, widths)).rstrip()
    for check in section.checks:
        next_step = "" if check.next_step in ("", "None.") else f"Next: {check.next_step}"
        parts = [check.measurement, check.threshold, check.consequence, next_step]
        yield _wrapped(f"[{check.status}] {check.name}: {' '.join(parts)}", indent="    ")
    for name, value in section.facts:
        yield _wrapped(f"{name}: {textwrap.shorten(value, 400)}", indent="    ")


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(text, 88, subsequent_indent=indent, break_long_words=False)
