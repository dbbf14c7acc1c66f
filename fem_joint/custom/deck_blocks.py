"""An Abaqus or CalculiX input file as blocks: each a keyword, with its parameters and its rows of data."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..tables.text import decode, read_bytes

# The size limit of each file.
_LIMIT_MB = 1000
_MAX_INCLUDE_DEPTH = 8
# How much of one file may be included again. Nested includes multiply, so a few small files could run to terabytes.
_MAX_REPEATED_MB = 20
# Opening a file takes as long as reading this many characters.
_INCLUDE_COST = 2000
# A parameter that has no value, and so no "=" to tell it from data.
_BARE_PARAMETER = re.compile(r"(?:gen\w*|internal|unsorted)[ \t]*(?:,|$)", re.IGNORECASE)
# Abaqus ignores blanks in keywords and parameters, and accepts any unambiguous abbreviation.
PARAMETERS = {
    "NODE": "NSET SYSTEM INPUT",
    "ELEMENT": "TYPE ELSET INPUT",
    "NSET": "NSET ELSET GENERATE INSTANCE INTERNAL UNSORTED FREQUENCY",
    "ELSET": "ELSET GENERATE INSTANCE INTERNAL UNSORTED",
    "INCLUDE": "INPUT PASSWORD",
    "PART": "NAME",
    "INSTANCE": "NAME PART",
    "SURFACE": "NAME TYPE INTERNAL",
    "SOLIDSECTION": "ELSET MATERIAL ORIENTATION",
}
_KEYWORDS = (*PARAMETERS, "ASSEMBLY", "ENDPART", "ENDINSTANCE", "EQUATION", "SYSTEM", "NGEN", "NFILL", "NCOPY", "NMAP")
_KEYWORDS += ("ELGEN", "ELCOPY")


@dataclass(frozen=True)
class Block:
    """A keyword line and the data rows below it. The keyword and the names of its options are in full, in capitals."""

    keyword: str
    options: dict[str, str]
    rows: list[list[str]] = field(default_factory=list)


def blocks_of(path: Path) -> list[Block]:
    """Read a file and the files that it includes."""
    blocks = [Block("", {})]
    for line in _lines(path, path.parent, Counter()):
        if line.startswith("*"):
            blocks.append(_keyword_line(line))
        else:
            blocks[-1].rows.append([item.strip(' \t"') for item in line.split(",")])
    return blocks


def _lines(path: Path, job_folder: Path, included: Counter[Path], depth: int = 0) -> Iterator[str]:
    """Yield the file's lines without comments, with included files in their place.

    ``included`` maps each file that was read to the number of characters read from it in repeated includes.
    """
    if depth > _MAX_INCLUDE_DEPTH:
        raise ValueError(f"{path.name} includes itself, or is past the limit of {_MAX_INCLUDE_DEPTH} nested includes")
    text = re.sub(r"(?m)^[ \t]*\*\*.*", "", decode(read_bytes(path, _LIMIT_MB)))
    if (real := path.resolve()) in included:
        included[real] += len(text) + _INCLUDE_COST
        if included[real] > _MAX_REPEATED_MB * 10**6:
            raise ValueError(f"{path.name} is included again and again, past the limit; write one flat mesh")
    included.setdefault(real, 0)
    for line in _joined_lines(text):
        if line.startswith("*"):
            block = _keyword_line(line)
            if block.keyword != "INCLUDE":
                yield line
            # Other keywords name files of loads or amplitudes, which need not exist here.
            if block.keyword in PARAMETERS and (name := block.options.get("INPUT", "").replace("\\", "/")):
                # In Abaqus a path is relative to the job's folder at any depth; for other writers, to this file.
                is_beside = not (job_folder / name).exists() and (path.parent / name).exists()
                yield from _lines((path.parent if is_beside else job_folder) / name, job_folder, included, depth + 1)
        else:
            yield line


def _joined_lines(text: str) -> Iterator[str]:
    """Yield the lines that are not blank. A keyword line that ends in a comma continues, unless data follow it."""
    held: list[str] = []
    for line in filter(None, map(str.strip, text.split("\n"))):
        if held and (line.startswith("*") or not ("=" in line or _BARE_PARAMETER.match(line))):
            yield "".join(held)
            held = []
        if line.endswith(",") and (held or line.startswith("*")):
            held.append(line)
        else:
            yield "".join([*held, line])
            held = []
    if held:
        yield "".join(held)


def _keyword_line(line: str) -> Block:
    keyword, *options = re.findall(r'(?:"[^"]*"|[^,])+', line[1:]) or [""]
    keyword = _in_full(keyword, _KEYWORDS)
    known = tuple(PARAMETERS.get(keyword, "").split())
    pairs = (option.partition("=") for option in options if option.strip())
    return Block(keyword, {_in_full(key, known): value.strip(' \t"') for key, _, value in pairs})


def _in_full(word: str, known: tuple[str, ...]) -> str:
    word = "".join(word.upper().split())
    meant = [name for name in known if name.startswith(word)]
    return meant[0] if len(meant) == 1 else word
