"""What the statistics commands have in common: messages for bad input, JSON or text, and files."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from .terminal import Failure, say


@contextmanager
def about(path: Path | None = None) -> Iterator[None]:
    """Turn a ValueError into the command's one message, which names the bad flag or else this file."""
    try:
        yield
    except ValueError as error:
        text = re.sub(r'give decimal = "," or "\."', "give --decimal , or --decimal .", str(error))
        text = text.replace("Add norton=True", "Add --norton")
        if flag := re.match(r"([a-z_]+) must be ", text):
            raise Failure(f"--{flag[1].replace('_', '-')}{text[flag.end(1) :]}") from None
        raise Failure(f"{path}: {text}" if path else text) from None


def answer(as_json: bool, figures: dict[str, Any], lines: Iterable[str]) -> None:
    """Print the figures as JSON, or else the lines of text and the figures' warnings."""
    if as_json:
        print(json.dumps(figures, indent=1, allow_nan=False))
        return
    for line in (*lines, *(f"Warning: {warning}" for warning in figures.get("warnings", ()))):
        say(line)


def aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Lay rows out as a table, with the first column aligned left and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *cells in rows:
        yield "  " + "  ".join([first.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def charts() -> ModuleType:
    """Import the statistics charts on demand, since Matplotlib takes longer to load than an answer does."""
    return import_module("..report.charts.statistics_charts", __package__)


def save(path: Path, data: bytes, source: Path | None = None) -> None:
    """Write a file, unless it is the ``source`` that the command read."""
    if source and path.exists() and path.samefile(source):
        raise Failure(f"{path} is the file that was read, and is left as it is; choose another name")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
