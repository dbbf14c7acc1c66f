"""Long lines of quotes, on which the patterns of the TOML reader could take quadratic time."""

import pytest
from parts import as_toml, keys

from fem_joint import CaseError
from fem_joint.case.toml_file import read_toml
from fem_joint.cli import main

QUOTES = '\\"' * 500_000


def test_check_refuses_an_unclosed_line_of_quotes(tmp_path, capsys):
    (tmp_path / "case.toml").write_text(f'{as_toml(keys())}\nx = "{QUOTES}\n')
    assert main(["check", str(tmp_path / "case.toml")]) == 2
    assert "A quote is not closed; close it on the same line" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        (f'# °\nx = "{QUOTES}\n'.encode("cp1252"), "line 2.*A quote is not closed"),
        (b'x = """' + b'\n\\"""' * 200_000, "Unterminated string"),
    ],
    ids=["in a code page", "of many lines"],
)
def test_an_unclosed_string_of_quotes_is_refused(saved, message, tmp_path):
    (tmp_path / "case.toml").write_bytes(saved)
    with pytest.raises(CaseError, match=message):
        read_toml(tmp_path / "case.toml")


def test_a_string_of_many_lines_keeps_its_quotes_brackets_and_spaces(tmp_path):
    text = f'a "b" it\'s\u00a0{"[" * 40}\n{QUOTES}'
    (tmp_path / "case.toml").write_text(f"x\u00a0= '''{text}''' # \"\ny\u00a0= 1", encoding="utf-8")
    assert read_toml(tmp_path / "case.toml") == {"x": text, "y": 1}
