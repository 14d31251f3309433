"""Cut an LP file into its sections, without their comments."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from qenum._readers.source import UNSIGNED, Line, Source

_KEYWORDS = {
    "multiple objectives": r"multi-objectives?",
    "general constraints": r"gen(?:eral)?\s+con(?:straint)?s|gencons|g\.c\.",
    "piecewise-linear functions": r"pwl(?:obj)?",
    "scenarios": r"scenario",
    "Xpress's partial and semi-integers": r"(?:partial|semi)[- ]integers?|p\.i\.|s\.i\.",
    "minimize": r"min(?:imi[sz]e|imum)?",
    "maximize": r"max(?:imi[sz]e|imum)?",
    "rows": r"(?:subject\s+to|such\s+that|s\.t\.)(?:[ \t]*:)?|st\.?|user\s+cuts"
    r"|lazy\s+constraints(?:[ \t]+-?[0-9][ \t]*$)?",
    "bounds": r"bounds?",
    "binary": r"bin(?:ary|aries)?",
    "integer": r"gen(?:erals?)?|int(?:egers?)?",
    "semi": r"semi(?:s|[- ]continuous)?",
    "sos": r"sos",
    "end": r"end",
}
_KINDS = list(_KEYWORDS)
_REFUSED = _KINDS[: _KINDS.index("minimize")]
_SENSES = ("minimize", "maximize")
_KEYWORD = re.compile(
    rf"(?<!\S)(?:({')|('.join(_KEYWORDS.values())}))(?!\S)(?![ \t]*:)", re.IGNORECASE | re.MULTILINE
)
_COMMENT = re.compile(r"\\[^\n]*|/\*.*?\*/", re.DOTALL)
_LATIN = re.compile(r"^\\\s*ENCODING=ISO-8859-1\s*$", re.IGNORECASE | re.MULTILINE)
_UNWRITTEN = re.compile(r"^\\\s+\[(\w+)\] <[^\n]*>:", re.MULTILINE)
_OPENS_TERM = re.compile(rf"(?:^|[^<>=\s])\s*([+*\[:-])\s*(?:{UNSIGNED})?\s*$")
_CONTEXT = 60


class Section(NamedTuple):
    kind: str
    start: int
    text: str

    def lines(self) -> Iterator[Line]:
        return (Line(*pair) for pair in enumerate(self.text.split("\n"), self.start))


def looks_like_lp(source: Source, first_line: str) -> bool:
    first = _KEYWORD.match(first_line)
    ends = source.text.rstrip()[-3:].lower() == "end"
    return ends and first is not None and _kind(first) in (*_SENSES, "rows")


def is_keyword(word: str) -> bool:
    return _KEYWORD.fullmatch(word) is not None


def split(source: Source) -> list[Section]:
    """The sections before End. The first is the objective, or the rows if there is none."""
    if unwritten := _UNWRITTEN.search(source.text):
        raise source.error(
            f"SCIP could not write its {unwritten[1]} constraint in this format, and left it as "
            "a comment. State it with linear constraints, or delete the comment to go without it",
            1 + source.text.count("\n", 0, unwritten.start()),
        )
    text = _without_comments(source)
    found = list(_KEYWORD.finditer(text))
    start = len(text) - len(text.lstrip())
    line = 1 + text.count("\n", 0, start)
    if not found or found[0].start() > start or _kind(found[0]) not in (*_SENSES, "rows"):
        if re.match(r"(max|min)\w*\s*:", text[start:], re.IGNORECASE):
            raise source.error("this is lp_solve's format; have it write CPLEX's LP format", line)
        first_line = text[start:].partition("\n")[0]
        raise source.unexpected(Line(line, first_line), "Minimize or Maximize")
    if _kind(found[-1]) != "end" or found[-1].end() < len(text):
        cause = "End is missing; the file may be cut short"
        if any(_kind(match) == "end" for match in found):
            cause = "text follows End; remove it, or put \\ before it"
        raise source.error(cause, 1 + text.count("\n"))

    # Writers let a variable be called bin or st. Such a word is then no keyword.
    uses = Counter(match[0] for match in found)
    names = {m[0] for m in found[1:-1] if _stands_in_a_term(text, m, repeated=uses[m[0]] > 1)}
    found[1:-1] = [match for match in found[1:-1] if match[0] not in names]
    _doubt_headings(source, text, found[1:-1])
    sections: list[Section] = []
    for match, following in itertools.pairwise(found):
        kind = _kind(match)
        if kind in _REFUSED:
            remedy = "state the model with one objective, and linear or quadratic constraints"
            raise source.error(f"{kind} are not supported; {remedy}", line)
        if kind == "end" or (sections and kind in _SENSES):
            raise source.error(f"{match[0]} stands in the middle of the model", line)
        sections.append(
            Section(kind, line + match[0].count("\n"), text[match.end() : following.start()])
        )
        line += text.count("\n", match.start(), following.start())
    return sections


def _kind(match: re.Match[str]) -> str:
    return _KINDS[(match.lastindex or 0) - 1]


def _without_comments(source: Source) -> str:
    text = source.text.replace("\r\n", "\n").replace("\r", "\n")
    # docplex declares Latin-1 whatever it writes, so that counts only where UTF-8 fails.
    if source.is_legacy(text) and _LATIN.search(text):
        text = text.encode(errors="surrogateescape").decode("latin-1")
    return _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text).rstrip()


def _stands_in_a_term(text: str, match: re.Match[str], *, repeated: bool) -> bool:
    before = text[max(match.start() - _CONTEXT, 0) : match.start()].rpartition("\n")[2]
    after = text[match.end() : match.end() + _CONTEXT].partition("\n")[0].strip()
    if after.startswith(tuple("<>=*^]")):
        return True
    if opening := _OPENS_TERM.search(before):
        return after.startswith(("+", "-")) if after else opening[1] != ":" or repeated
    return False


def _doubt_headings(source: Source, text: str, headings: list[re.Match[str]]) -> None:
    """Writers start a line with each heading, and use none twice."""
    kinds = Counter(map(_kind, headings))
    for match in headings:
        kind = _kind(match)
        if kinds[kind] > 1 and kind != "rows" and text[match.start() - 1] != "\n":
            source.doubt(
                f"{match[0]!r} is read as a heading, though it stands as a variable would. If it "
                "is one, rename it",
                1 + text.count("\n", 0, match.start()),
            )
