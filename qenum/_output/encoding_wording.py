"""The encoding, the chains and repair in plain words, for results, audits and estimates."""

from collections.abc import Iterator

from qenum._records.audit import SourceAudit
from qenum._records.encoding import ChainBreaks, EncodingInfo, RepairInfo
from qenum._records.result import ResultRecord
from qenum_text import abridged, counted, percent

_WEIGHTS_SHOWN, _CHAINS_SHOWN = 4, 3


def paragraphs(source: ResultRecord | SourceAudit) -> Iterator[str]:
    if source.encoding is not None:
        yield " ".join(filter(None, [encoding(source.encoding), source.encoding.warning]))
    if source.chain_breaks is not None:
        yield _chains(source.chain_breaks, has_discarded=bool(source.spending.discarded))
    if source.repair is not None:
        yield _repair(source.repair)


def encoding(info: EncodingInfo) -> str:
    text = f"Encoding: a {info.form} QUBO of {counted(info.variables, 'variable')}"
    text += f", {info.helpers:,} of them helpers." if info.helpers else "."
    if left_out := info.fixed + info.merged:
        text += f" Presolve left out {counted(left_out, 'bit')} of the model."
    if weights := [f"{weight:g}" for weight in sorted(set(info.penalties.values()))]:
        listed = " or ".join(filter(None, [", ".join(weights[:-1]), weights[-1]]))
        shown = listed if len(weights) <= _WEIGHTS_SHOWN else f"from {weights[0]} to {weights[-1]}"
        text += f" The penalties weigh {shown}{', as the pilot chose' * info.tuned}."
    return " ".join([text, *info.notes])


def _chains(breaks: ChainBreaks, *, has_discarded: bool) -> str:
    if not breaks.worst:
        return "Chains: none broke."
    worst = (
        f"{abridged(repr(label), 40)} ({percent(share)})"
        for label, share in breaks.worst[:_CHAINS_SHOWN]
    )
    fate = "discarded" if has_discarded else "settled by vote"
    return (
        f"Chains: {percent(breaks.share)} broke, in {percent(breaks.reads)} of the reads, which "
        f"were {fate}. The worst: {', '.join(worst)}."
    )


def _repair(info: RepairInfo) -> str:
    verdict = (
        "The sampler does better than that control."
        if info.beats_control
        else "As far as these reads show, the sampler does no better than random states."
    )
    return (
        f"Repair: {counted(info.raw_hits, 'hit')} as drawn, and {info.repaired_hits:,} after "
        f"repair. As many random states, repaired alike, had {info.control_hits:,}. {verdict}"
    )
