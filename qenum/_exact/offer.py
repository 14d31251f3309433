"""How a search hands over its candidates."""

from collections.abc import Callable

from qenum._arithmetic.quadratic import Rows

Offer = Callable[[Rows], float | None]
"""Takes candidates, and returns the cost above which to look no more, or None to give up."""
