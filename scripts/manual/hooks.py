"""MkDocs hooks that fill in the generated reference, and bring in the files that pages link to outside docs/.

A page asks for generated text with a line such as ``<!-- generated: case -->``.
"""

import argparse
import os
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from keys import KeyReference, markdown_row
from mkdocs.structure.files import File

from fem_joint.cli.main import COMMANDS, parser_with_flags_of

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
PUBLIC_MODULES = ("fem_joint", "fem_joint.reliability", "fem_joint.plugins")
_LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#]+")
# The paragraph before a marker tells a reader of the plain Markdown what is missing. The built page drops it.
_MARKER = re.compile(r"(?:^.+\n)+\n<!-- generated: (\w+) -->", re.MULTILINE)


def on_config(config):
    """Take the navigation from index.md: a section for each heading, with the first link of each entry."""
    nav = [{"Contents": "index.md"}, {"Overview": "repository/README.md"}]
    for section in (DOCS / "index.md").read_text(encoding="utf-8").split("\n## ")[1:]:
        nav.append({section.partition("\n")[0]: re.findall(r"(?m)^(?:\||\d\.) \[.*?\]\((.*?)\)", section)})
    config["nav"] = nav
    return config


def on_files(files, config):
    """Add the files outside docs/ that pages link to, and those that these link to in turn."""
    pages, added = list(DOCS.rglob("*.md")), set()
    for page in pages:
        for link in _LINK.findall(page.read_text(encoding="utf-8")):
            target = (page.parent / link).resolve()
            if target.is_file() and not target.is_relative_to(DOCS) and target not in added:
                added.add(target)
                files.append(File.generated(config, _site_path(target), abs_src_path=str(target)))
                if target.suffix == ".md":
                    pages.append(target)
    return files


def on_page_markdown(markdown, page, config, files):
    """Point each link at its target's place in the site, and replace each marker with its text."""
    folder, site_folder = Path(page.file.abs_src_path).parent, Path(page.file.src_uri).parent

    def link_in_site(link: re.Match) -> str:
        return Path(os.path.relpath(_site_path((folder / link[0]).resolve()), site_folder)).as_posix()

    return _MARKER.sub(lambda marker: _generated(marker[1]), _LINK.sub(link_in_site, markdown))


def _site_path(path: Path) -> str:
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    return f"repository/{path.relative_to(ROOT).as_posix()}"


def _generated(name: str) -> str:
    if name == "python":
        return "\n".join(_python_interface())
    if name == "commands":
        return "\n".join(_commands(parser_with_flags_of(COMMANDS)))
    return KeyReference(name).markdown()


def _python_interface() -> Iterator[str]:
    """A mkdocstrings directive for each public name."""
    for module in PUBLIC_MODULES:
        yield f"## `{module}`\n"
        for name in import_module(module).__all__:
            yield f"::: {module}.{name}\n"


def _commands(parser: argparse.ArgumentParser) -> Iterator[str]:
    """The purpose and the arguments of each command under this parser."""
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield f"### `{command.prog}`\n"
                if purpose := command.description:
                    yield f"{purpose[0].upper()}{purpose[1:]}.\n"
                if not any(isinstance(inner, argparse._SubParsersAction) for inner in command._actions):
                    yield from _arguments(command)
                yield from _commands(command)


def _arguments(command: argparse.ArgumentParser) -> Iterator[str]:
    formatter = command.formatter_class(command.prog, width=10_000)
    formatter.add_usage(None, command._actions, command._mutually_exclusive_groups, prefix="")
    yield f"`{formatter.format_help().replace(' [-h]', '').strip()}`\n"
    yield "| Argument | Meaning |\n|---|---|"
    for action in command._actions:
        if action.help and action.dest != "help":
            yield markdown_row((f"`{formatter._format_action_invocation(action)}`", formatter._expand_help(action)))
    yield ""
