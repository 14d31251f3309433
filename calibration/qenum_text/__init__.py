"""Numbers and plurals as a reader wants them. This package is internal to qenum."""

import math
from decimal import Decimal

_TOO_LONG_TO_READ = 10**45

SMALLEST_P = 1e-12
"""A p-value below this is written only as a bound."""


def number(value: float, digits: int = 3) -> str:
    if math.isinf(value):
        return "∞"
    if 10**digits - 1 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def rough(estimate: float) -> str:
    """Two digits, which is all that a forecast has."""
    rounded = float(f"{estimate:.2g}")
    return f"{rounded:,.0f}" if rounded < 1e12 else f"{rounded:.1e}".replace("+", "")


def percent(share: float) -> str:
    if 0.9995 <= share < 1:
        return "over 99.9%"
    if 0 < share < 1e-5:
        return f"1 in {1 / share:.2g}".replace("e+0", "e").replace("e+", "e")
    return f"{number(100 * share)}%"


def p_value(p: float) -> str:
    return f"p < {SMALLEST_P:g}" if p < SMALLEST_P else f"p = {p:.2g}"


def counted(number: int, noun: str, plural: str = "") -> str:
    digits = f"{number:,}" if number < _TOO_LONG_TO_READ else f"about {Decimal(number):.6g}"
    return f"{digits} {noun if number == 1 else plural or noun + 's'}"


def duration(seconds: float) -> str:
    for unit, length in (("years", 365 * 86_400), ("days", 86_400), ("hours", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{rough(seconds / length)} {unit}"
    return f"{rough(seconds) if seconds >= 10 else number(seconds, 2)} s"


def abridged(text: str, width: int = 200) -> str:
    return text if len(text) <= width else f"{text[: width - 3]}..."
