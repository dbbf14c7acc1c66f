"""The names, arguments, commands and keys of each pinned release keep working. Additions pass.

surface.json is a record of its release: a failure here is mended in the code, never in the snapshot.
"""

import contextlib
import tomllib
from functools import cache

import pytest
from release.compatibility import breaks, changed_options, changed_positionals, changed_signature, lost_names
from release.releases import FIRST, RELEASES, workspace
from release.surface import command_keys, fem_joint_prints, interface, output_keys

from fem_joint import Case

pytestmark = pytest.mark.usefixtures("shared_solves")
each_release = pytest.mark.parametrize("release", RELEASES, ids=str)


@pytest.fixture(scope="module")
def present():
    return interface()


@pytest.fixture(scope="module")
def once(tmp_path_factory):
    """Reads a command's keys in a copy of the inputs, once for all releases."""

    @cache
    def keys(read, command):
        with contextlib.chdir(workspace(tmp_path_factory.mktemp("inputs"))):
            return read(command)

    return keys


@each_release
def test_exports_attributes_entry_points_and_choices_remain(release, present):
    assert breaks(release.surface()["names"], present["names"], lost_names) == []


@each_release
def test_functions_classes_and_commands_take_their_arguments(release, present):
    signatures = release.surface()["signatures"]
    commands = {name: signatures.pop(name) for name in list(signatures) if name.startswith("fem-joint")}
    assert breaks(signatures, present["signatures"], changed_signature) == []
    assert breaks(commands, present["signatures"], changed_positionals) == []


@each_release
def test_files_take_their_keys_and_commands_their_flags(release, present):
    assert breaks(release.surface()["options"], present["options"], changed_options) == []


@pytest.mark.parametrize(
    ("release", "command"), [(each, command) for each in RELEASES for command in each.quick_commands], ids=str
)
def test_json_output_keeps_its_keys(release, command, once):
    assert breaks(release.surface()["json"][command], once(command_keys, command), lost_names) == []


@pytest.mark.parametrize(
    ("release", "command"), [(each, command) for each in RELEASES for command in each.writing_commands], ids=str
)
def test_commands_keep_their_files_with_their_keys_columns_and_fields(release, command, once):
    assert breaks(release.surface()["outputs"][command], once(output_keys, command), lost_names) == []


@each_release
def test_library_materials_and_standard_cycles_keep_their_names(release):
    released, keys = release.surface(), tomllib.loads((FIRST.inputs / "part.toml").read_text(encoding="utf-8"))
    for name in released["solders"]:
        assert Case(**keys | {"balls": keys["balls"] | {"alloy": name}}).balls.alloy == name
    for name in released["materials"]:
        assert Case(**keys | {"board": keys["board"] | {"material": name}}).board.material == name
    for name in released["standards"]:
        assert Case(**keys | {"cycle": {"standard": name}}).cycle.standard == name


def test_catalogue_packages_keep_their_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {name for release in RELEASES for name in release.surface().get("packages", ())}
    assert names
    for number, name in enumerate(sorted(names)):
        fem_joint_prints(f"init {number} --package {name.replace(' ', '-')}")


@pytest.mark.parametrize(
    ("signature", "works"),
    [
        ("(a, b=1, *, c=2)", True),
        ("(a, b=1, d=0, *, e=0, c=2, **more)", True),
        ("(a=0, b=1, c=2)", True),
        ("(a, *, c=2)", False),
        ("(x, b=1, *, c=2)", False),
        ("(a, d=0, b=1, *, c=2)", False),
        ("(a, *, b=1, c=2)", False),
        ("(a, /, b=1, *, c=2)", False),
        ("(a, b, *, c=2)", False),
        ("(a, b=3, *, c=2)", False),
        ("(a, b=1, *, c=2, d)", False),
    ],
)
def test_the_rule_for_signatures(signature, works):
    assert (changed_signature("(a, b=1, *, c=2)", signature) == []) == works


@pytest.mark.parametrize(
    ("positionals", "works"),
    [
        ("(A, B=None)", True),
        ("(A|PICTURE, B=None)", True),
        ("(A=None, B=None, C=None)", True),
        ("(A)", False),
        ("(A, B)", False),
        ("(B, A=None)", False),
        ("(A, C=None, B=None)", False),
        ("(A, B=None, C)", False),
    ],
)
def test_the_rule_for_positionals(positionals, works):
    assert (changed_positionals("(A, B=None)", positionals) == []) == works


@pytest.mark.parametrize(
    ("options", "works"),
    [
        ({"a": "required", "b": 1, "c": None}, True),
        ({"a": 5, "b": 1}, True),
        ({"a": "required"}, False),
        ({"a": "required", "b": 2}, False),
        ({"a": "required", "b": "required"}, False),
        ({"a": "required", "b": 1, "c": "required"}, False),
    ],
)
def test_the_rule_for_keys_and_flags(options, works):
    assert (changed_options({"a": "required", "b": 1}, options) == []) == works
