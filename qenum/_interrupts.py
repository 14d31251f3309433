"""Keep Ctrl-C from landing between paying for a batch and recording it, or within a tally."""

import contextlib
import signal
import threading
from collections.abc import Iterator


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold a first Ctrl-C until the block ends. A second one gets through."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    held = False

    def hold(*_: object) -> None:
        nonlocal held
        if held:
            raise KeyboardInterrupt
        held = True

    signal.signal(signal.SIGINT, hold)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if held:
        raise KeyboardInterrupt


def compiling_whole() -> contextlib.AbstractContextManager[object]:
    """Hold Ctrl-C while numba compiles or loads a kernel. Its callbacks would swallow it."""
    from numba.core import event

    holds: list[contextlib.ExitStack] = []

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if threading.current_thread() is threading.main_thread():
                holds.append(contextlib.ExitStack())
                holds[-1].enter_context(uninterrupted())

        def on_end(self, _: object) -> None:
            if holds and threading.current_thread() is threading.main_thread():
                holds.pop().close()

    listening: contextlib.AbstractContextManager[object]
    listening = event.install_listener("numba:compiler_lock", Listener())
    return listening
