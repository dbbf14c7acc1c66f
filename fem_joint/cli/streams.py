"""Standard output and error that cannot end a command, whether they are closed, broken or lack a character."""

import codecs
import errno
import io
import os
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

# The errors that mean that nobody reads: a closed pipe, the same on Windows, a closed file and a terminal that hung up.
_NO_READER = (errno.EPIPE, errno.EINVAL, errno.EBADF, errno.EIO)
_SPELLED_OUT = "fem_joint.spelled_out"
_IN_ASCII = {"×": "x", "°": "deg ", "±": "+/-", "≥": ">=", "≤": "<=", "≈": "~", "−": "-", "–": "-", "µ": "u", "→": "->"}


class _Forgiving:
    """A stream that drops what it cannot write, and keeps the error unless that only means that nobody reads."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.error: OSError | None = None

    def write(self, text: str) -> int:
        with self._forgiving():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._forgiving():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _forgiving(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if not isinstance(error, ConnectionError) and error.errno not in _NO_READER:
                self.error = error
            # What is left in its buffer would fail again as Python exits.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def forgiving_streams() -> Iterator[None]:
    """Let a command finish its work whatever becomes of its output. Raises OSError after it if an answer was lost."""
    # A closed standard stream's number would go to the next file opened, and a library's prints with it.
    while (number := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(number)
    codecs.register_error(_SPELLED_OUT, _spelled_out)
    streams = sys.stdout, sys.stderr
    for stream in streams:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_SPELLED_OUT)
    output, _ = sys.stdout, sys.stderr = [_Forgiving(stream or io.StringIO()) for stream in streams]
    try:
        yield
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
        sys.stdout, sys.stderr = streams
    if output.error:
        raise OSError(output.error.errno, output.error.strerror, "standard output")


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    """An encoding's error handler, which writes a character that the encoding lacks in ASCII, as "nu" for ν."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    words = unicodedata.name(character, "").split()
    if words[:1] == ["GREEK"] and len(words) == 4:
        plain = words[3].title() if character.isupper() else words[3].lower()
    return _IN_ASCII.get(character) or plain or character.encode("ascii", "backslashreplace").decode(), error.start + 1
