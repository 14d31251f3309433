"""Text that LaTeX prints as it is, with no package."""

import unicodedata
from collections.abc import Iterable

_COMMANDS = {
    **{mark: f"\\{mark}" for mark in "#$%&_{}"},
    **{mark: f"{{{mark}}}" for mark in "[*"},  # At the start of a row these would be arguments.
    **{mark: f"${mark}$" for mark in "<>|"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "`": r"\textasciigrave{}",
    "'": r"\textquotesingle{}",
    '"': r"\texttt{\char34}",
    "-": "-{}",  # Two would make a dash.
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≈": r"$\approx$",
    "∞": r"$\infty$",
    "\N{MINUS SIGN}": "$-$",
}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"


def text(plain: str) -> str:
    """pdfLaTeX has no Greek in text, so those letters are set as mathematics."""
    printable = "".join(each if each.isprintable() else " " for each in plain)
    return "".join(_greek(c) if c in _GREEK else _COMMANDS.get(c, c) for c in printable)


def line(cells: Iterable[str]) -> str:
    """A row of a ``tabular``."""
    return " & ".join(cells) + r" \\"


def _greek(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return f"$\\{name.capitalize() if letter.isupper() else name}$"
