"""The end of the time that a search may take."""

import time


class OutOfTime(Exception):
    """That time has passed."""


def check_time(until: float) -> None:
    if time.monotonic() >= until:
        raise OutOfTime
