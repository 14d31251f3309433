"""Tilts and challenges in plain words."""

from collections.abc import Iterator

from qenum._output import solutions
from qenum._records.audit import SourceAudit
from qenum._records.result import ResultRecord
from qenum_text import counted, number, percent

_NAMED, _LONGEST_NAME, _FEW = 4, 60, 200
_SUPPRESSED = 10
"""The p_max/p_min that an audit must have shown, for it to advise a tilt."""


def paragraphs(result: ResultRecord) -> list[str]:
    sentences = [*_tilts(result), *_challenge(result), *_finds(result)]
    return [" ".join(sentences)] if sentences else []


def of_audit(source: SourceAudit) -> Iterator[str]:
    if source.tilts is not None:
        yield (
            f"These reads were drawn under {counted(source.tilts, 'random tilt')}. They describe "
            "the sampler and its tilts together, and the tests take the tilt as their unit."
        )


def advice(source: SourceAudit) -> Iterator[str]:
    """For a sampler that suppresses some optima."""
    findings, name = source.fairness, source.backend.name
    is_suppressed = findings.verdict == "unfair" and findings.ratio_interval[0] >= _SUPPRESSED
    if not is_suppressed or findings.method == "leaning" or name not in _TILTING:
        return
    if source.tilts is not None:
        yield "Some optima are suppressed even under these tilts. Try another size of tilt."
        return
    yield (
        f"Some optima are suppressed. Random tilts can bring them out: {_TILTING[name]}. "
        "To see what they do, audit again with tilt=0.3."
    )


_TILTING = dict.fromkeys(["dwave", "quantum-anneal"], "enumerate with tilt='auto', the default")
_TILTING["dimod"] = "enumerate with qenum.from_sampler(sampler, tilt='auto')"


def _tilts(result: ResultRecord) -> Iterator[str]:
    if (tilts := result.tilts) is not None:
        where = f" on {percent(tilts.share)} of the variables" if tilts.share < 1 else ""
        yield (
            f"To bring out suppressed optima, {tilts.reads:,} of the reads were drawn under "
            f"{counted(tilts.count, 'random tilt')}, of size {number(tilts.size, 2)}{where}."
        )


def _challenge(result: ResultRecord) -> Iterator[str]:
    if (challenge := result.challenge) is None or not challenge.reads:
        return
    yield (
        f"The list was challenged with {counted(challenge.reads, 'read')} under fields against "
        "what its solutions share."
    )
    if challenge.finds:
        yield "That found solutions which the sampler had hidden, and so restarted the rule."
    elif challenge.passed:
        yield "That found nothing new."


def _finds(result: ResultRecord) -> Iterator[str]:
    """Where the solutions outnumber the hits, most go undrawn by chance, and it says nothing."""
    if not (found := result.only_under_tilt) or result.solution_set.count > max(result.hits, _FEW):
        return
    texts = solutions.as_text(result.problem, found[:_NAMED])
    is_short = len(found) <= _NAMED and max(map(len, texts)) <= _LONGEST_NAME
    which = f": {'; '.join(texts)}" if is_short else "; only_under_tilt lists them"
    yield f"{counted(len(found), 'solution')} came only under a tilt{which}."
