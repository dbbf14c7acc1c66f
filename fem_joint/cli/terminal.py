"""Output to the terminal, and the exception that ends a command."""

import re
import shlex
import sys
from typing import TextIO

FAILED, BAD_INPUT = 1, 2


class Failure(Exception):
    """Ends a command with one message and an exit code."""

    def __init__(self, message: object, code: int = BAD_INPUT) -> None:
        super().__init__(message)
        self.code = code


def say(text: str, stream: TextIO | None = None) -> None:
    """Print a line, with control characters blanked so that text from a user's file cannot act on the terminal."""
    print(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text), file=stream or sys.stdout)


def command_line(*arguments: object) -> str:
    """A fem-joint command as the user can paste it. Double quotes work in cmd.exe, PowerShell and sh alike."""

    def quoted(word: str) -> str:
        if sys.platform != "win32" and re.search(r'[\\"$`!]', word):
            return shlex.quote(word)
        return word if re.fullmatch(r"[\w./\\:+-]+", word) else f'"{word}"'

    return " ".join(["fem-joint", *(quoted(str(argument)) for argument in arguments)])
