"""The signals that end a command. Each gets a message, where by default it would end the process in silence."""

import faulthandler
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

# A request to stop, a logout, a batch system's limit on CPU time, and Ctrl-Break on Windows.
_STOPPING = ("SIGTERM", "SIGHUP", "SIGXCPU", "SIGBREAK")


class Stopped(KeyboardInterrupt):
    """A signal has asked the command to end. It unwinds as Ctrl-C does."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.signal = signal.Signals(number)


@contextmanager
def signals_reported() -> Iterator[None]:
    """Within the block, a signal to stop raises `Stopped`, and a crash prints where it happened.

    A signal that is ignored, as under nohup, or that has a handler, is left so.
    """
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for name in _STOPPING:
                if (number := getattr(signal, name, None)) and signal.getsignal(number) == signal.SIG_DFL:
                    stack.callback(signal.signal, number, signal.signal(number, _stop))
        if not faulthandler.is_enabled():
            with suppress(OSError):
                faulthandler.enable(2)
                stack.callback(faulthandler.disable)
        yield


def _stop(number: int, frame: object) -> None:
    # A second signal ends the process at once.
    signal.signal(number, signal.SIG_DFL)
    raise Stopped(number)
