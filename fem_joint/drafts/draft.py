"""A drafted case, and its text with each guess marked."""

import json
import os
import textwrap
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomli_w

from ..layouts.pads import LayoutPad
from ..tables.writing import as_csv

CASE_FILE, BALL_TABLE = "case.toml", "balls.csv"
_SECTIONS = ("", "board", "package", "balls", "cycle", "xray")
_COMMENT_COLUMN, _PAGE_WIDTH = 30, 118
_INTRODUCTION = (
    'A drafted fem_joint case. Each line marked "guess" holds a typical value that your files did not give. Correct '
    "those that you know. Keys carry their unit, and pairs are [x, y], seen from above with A1 top left."
)
_ABOUT_GUESSES = (
    "The report calls a key a guess while it has the value below. To confirm a guess as it is, delete its line here."
)


@dataclass
class Draft:
    """A case being drafted. ``values`` are by dotted key, and ``guesses`` give the reason for each guessed one.

    ``notes`` are sentences for the user. ``ball_table`` holds balls that no rows and columns describe. ``sections`` are
    whole sections that the user gave.
    """

    values: dict[str, Any] = field(default_factory=lambda: {"format": 1})
    guesses: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    ball_table: list[LayoutPad] = field(default_factory=list)
    sections: dict[str, Any] = field(default_factory=dict)
    ball_table_name: str = BALL_TABLE

    def give(self, key: str, value: Any, guess: str = "") -> None:
        """Set a key. It is a guess if ``guess`` gives a reason for it."""
        self.values[key] = _plain(value)
        self.guesses.pop(key, None)
        if guess:
            self.guesses[key] = guess

    def give_sections(self, sections: dict[str, Any]) -> None:
        """Put these sections in place of the drafted ones."""
        self.sections |= sections
        self.values = {key: value for key, value in self.values.items() if key.partition(".")[0] not in sections}
        self.guesses = {key: reason for key, reason in self.guesses.items() if key in self.values}

    def rename_ball_table(self, name: str) -> None:
        self.ball_table_name = name
        if self.ball_table:
            self.values["balls.table"] = name

    def files(self, folder: Path) -> dict[str, bytes]:
        """The files of the case by name, for this folder, with the case file last."""
        rows = [
            {"ball": pad.name, "x (mm)": round(pad.x_mm, 4), "y (mm)": round(pad.y_mm, 4)} for pad in self.ball_table
        ]
        table = {self.ball_table_name: as_csv(rows)} if rows else {}
        return table | {CASE_FILE: self._text(folder).encode(errors="replace")}

    def as_keys(self, folder: Path = Path()) -> dict[str, Any]:
        """The keys of the case file, with its paths counted from this folder."""
        return tomllib.loads(self._text(folder))

    def _text(self, folder: Path) -> str:
        tables: dict[str, list[str]] = {}
        for key in sorted(self.values, key=lambda key: _SECTIONS.index(key.partition(".")[0] if "." in key else "")):
            table, _, name = key.rpartition(".")
            line = f"{name} = {_as_toml(self.values[key], folder)}"
            if key in self.guesses:
                line = f"{line:{_COMMENT_COLUMN}}  # guess: {self.guesses[key]}"
            # A section's header comes before those of the tables in it.
            tables.setdefault(table.partition(".")[0], [])
            tables.setdefault(table, []).append(line)
        blocks = ["\n#\n".join(map(_comment, [_INTRODUCTION, *self.notes]))]
        for table, lines in tables.items():
            header = f"[[{table.partition('[')[0]}]]" if "[" in table else f"[{table}]"
            blocks.append("\n".join([header, *lines] if table else lines))
        if self.sections:
            blocks.append(tomli_w.dumps(self.sections).strip())
        if self.guesses:
            lines = [f'"{key}" = {_as_toml(self.values[key], folder)}' for key in self.guesses]
            blocks.append("\n".join([_comment(_ABOUT_GUESSES), "[guesses]", *lines]))
        return "\n\n".join(blocks) + "\n"


def _plain(value: Any) -> Any:
    """Lists for tuples, and floats without their round-off."""
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return round(float(value), 5) if isinstance(value, float) else value


def _comment(text: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.fill(printable, _PAGE_WIDTH, initial_indent="# ", subsequent_indent="# ")


def _as_toml(value: Any, folder: Path) -> str:
    if isinstance(value, Path):
        value = _path_from(folder, value)
    if isinstance(value, list):
        items = ", ".join(_as_toml(item, folder) for item in value)
        indent = " " * 4
        lines = textwrap.fill(items, _PAGE_WIDTH, initial_indent=indent, subsequent_indent=indent)
        return f"[{items}]" if len(items) < 90 else f"[\n{lines},\n]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _path_from(folder: Path, path: Path) -> str:
    """A relative path to a file that is near the case, so that the two can be moved together."""
    folder, path = folder.resolve(), path.resolve()
    is_near = any(path.is_relative_to(parent) for parent in (folder, *folder.parents[:-1][:3]))
    return Path(os.path.relpath(path, folder) if is_near else path).as_posix()
