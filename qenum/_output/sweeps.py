"""Find the one option, if there is one, in which the sources of an audit differ."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from qenum._records.audit import SourceAudit

_NUMBERED = re.compile(r" \([0-9]+\)$")
_SETTING = re.compile(r"(.+?) *= *([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)")


class Sweep(NamedTuple):
    """An option's values in ascending order, with a source for each."""

    option: str
    values: list[float]
    sources: list[SourceAudit]


def sweep_in(sources: Sequence[SourceAudit]) -> Sweep | None:
    """By their options, or else by names such as ``annealing_time=20``."""
    for settings in (list(map(_options, sources)), list(map(_in_name, sources))):
        names = {name for each in settings for name in each}
        varying = [n for n in names if any(each.get(n) != settings[0].get(n) for each in settings)]
        values: list[Any] = [each.get(name) for name in varying for each in settings]
        if len(varying) == 1 and all(type(value) in (int, float) for value in values):
            ordered = sorted(zip(values, sources, strict=True), key=lambda pair: pair[0])
            return Sweep(varying[0], [v for v, _ in ordered], [source for _, source in ordered])
    return None


def as_shown(sources: Sequence[SourceAudit]) -> list[SourceAudit]:
    """In a sweep, names such as ``neal (2)`` give way to each source's value."""
    sweep = sweep_in(sources)
    if sweep is None or len({_NUMBERED.sub("", source.name) for source in sources}) > 1:
        return list(sources)
    if len(set(sweep.values)) < len(sources):
        return list(sources)
    return [
        dataclasses.replace(source, name=f"{sweep.option}={value:g}")
        for value, source in zip(sweep.values, sweep.sources, strict=True)
    ]


def _options(source: SourceAudit) -> dict[str, Any]:
    flat: dict[str, Any] = {"backend": source.backend.name}
    for name, value in source.backend.options.items():
        flat |= value if isinstance(value, Mapping) else {name: value}
    return flat | ({} if source.tilts else {"tilt": 0})  # In an audit, "auto" is none.


def _in_name(source: SourceAudit) -> dict[str, Any]:
    setting = _SETTING.fullmatch(source.name)
    return {setting[1]: float(setting[2])} if setting else {}
