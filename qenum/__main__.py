"""Start the command, with Ctrl-C in hand before the slow imports."""

import os
import signal
import sys

_STOPPED_EARLY = 3


def main() -> None:
    # An exception would not do: some libraries turn one into an ImportError, and others drop it.
    is_watched = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if is_watched:
        signal.signal(signal.SIGINT, _leave)
    from qenum._cli import main as command

    if is_watched:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    command(prog_name="qenum")


def _leave(*_: object) -> None:
    print("Error: interrupted while starting", file=sys.stderr, flush=True)
    os._exit(_STOPPED_EARLY)


if __name__ == "__main__":
    main()
