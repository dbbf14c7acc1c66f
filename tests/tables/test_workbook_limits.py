"""Small workbooks that would take a reader hours or gigabytes, and ordinary ones that look like them."""

import io
import zipfile

import openpyxl
import pytest
from parts import as_toml, keys

from fem_joint.cli import main
from fem_joint.tables import read_table

SHEET, STYLES, STRINGS = "xl/worksheets/sheet1.xml", "xl/styles.xml", "xl/sharedStrings.xml"
NAMESPACE = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"


def row(*cells, more=""):
    return "<row>" + "".join(f'<c t="str"><v>{cell}</v></c>' for cell in cells) + more + "</row>"


HEADER, VOID = row("ball", "diameter_mm"), row("A1", 0.1)


def workbook(path, rows=HEADER + VOID, merges=(), strings="", edits=(), sheets=1):
    """Each of the ``sheets`` holds these rows of XML. ``edits`` are (part, old text, new text)."""
    book, plain = openpyxl.Workbook(), io.BytesIO()
    for _ in range(sheets - 1):
        book.create_sheet()
    book.save(plain)
    with zipfile.ZipFile(plain) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    merged = "".join(f'<mergeCell ref="{cells}"/>' for cells in merges)
    sheet = f"<worksheet {NAMESPACE}><sheetData>{rows}</sheetData><mergeCells>{merged}</mergeCells></worksheet>"
    parts |= {name: sheet for name in parts if "worksheets/" in name} | {STRINGS: f"<sst {NAMESPACE}>{strings}</sst>"}
    listed = ("[Content_Types].xml", "</Types>", f'<Override PartName="/{STRINGS}" ContentType="{TYPE}"/></Types>')
    for name, old, new in (listed, *edits):
        assert old in parts[name]
        parts[name] = parts[name].replace(old, new, 1)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return path


def read(path):
    return read_table(path, lambda columns: "ball" in {column.key for column in columns}, "")


def refusal_by_check(folder, rows, capsys):
    workbook(folder / "voids.xlsx", HEADER + VOID + rows)
    (folder / "case.toml").write_text(as_toml(keys({"xray": {"table": "voids.xlsx"}})))
    assert main(["check", str(folder / "case.toml")]) == 2
    return capsys.readouterr().err


def test_check_refuses_a_row_past_excels_last(tmp_path, capsys):
    message = refusal_by_check(tmp_path, '<row r="2000000000"><c><v>1</v></c></row>', capsys)
    assert "a row 2,000,000,000, past Excel's limit of 1,048,576 rows; copy the table's cells" in message


def test_check_refuses_a_row_longer_than_excels(tmp_path, capsys):
    message = refusal_by_check(tmp_path, row(more="<c/>" * 2_000_000), capsys)
    assert "cells in row 3 past Excel's limit of 16,384 columns; copy the table's cells" in message


SHARED_SHEET = '<sheet name="again" sheetId="2" r:id="rId1"/>'
TALL_MERGES = [
    f"{openpyxl.utils.get_column_letter(column)}2:{openpyxl.utils.get_column_letter(column)}1048576"
    for column in range(3, 1000)
]
BOMBS = {
    "many full rows": (lambda: {"rows": HEADER + row(more="<c/>" * 16_000) * 300}, "repeated cells"),
    "many strings": (lambda: {"strings": "<si/>" * 3_000_000}, "repeated cells, texts"),
    "a huge string": (lambda: {"strings": f"<si><t>{'a' * 5_000_000}</t></si>"}, "a text or a tag past the limit"),
    "a huge tag": (lambda: {"rows": f'{HEADER}<row x="{"a" * 20_000_000}"/>'}, "a text or a tag past the limit"),
    "a long string in each cell": (
        lambda: {
            "strings": f"<si><t>{'a' * 30_000}</t></si>",
            "rows": row("ball", *range(100)) + row("A1", more='<c t="s"><v>0</v></c>' * 100) * 900,
        },
        "text past the limit of 200,000,000 characters",
    ),
    "many styles": (
        lambda: {"edits": [(STYLES, "</cellXfs>", "<xf/>" * 1_000_000 + "</cellXfs>")]},
        "styles past the limit",
    ),
    "a long number format": (
        lambda: {
            "edits": [
                (STYLES, "<fonts", f'<numFmts><numFmt numFmtId="0" formatCode="{"[" * 500_000}"/></numFmts><fonts')
            ]
        },
        "number format past the limit",
    ),
    "entities": (
        lambda: {"edits": [(SHEET, "<worksheet", '<!DOCTYPE a [<!ENTITY a "a">]><worksheet')]},
        "XML entities",
    ),
    "one part for many sheets": (
        lambda: {
            "rows": "<row/>" * 50_000,
            "edits": [("xl/workbook.xml", "</sheets>", SHARED_SHEET * 5000 + "</sheets>")],
        },
        "repeated cells",
    ),
    "many sheets of far cells": (
        lambda: {"rows": '<row><c r="ALL1"><v>1</v></c></row>' * 200, "sheets": 200},
        "cells to search for titles past the limit",
    ),
    "overlapping merges": (
        lambda: {"rows": HEADER + VOID * 5000, "merges": ["A2:ALL1048576"] * 10_000},
        "merged cells past the limit",
    ),
    "many tall merges": (
        lambda: {"rows": HEADER + VOID * 20_000, "merges": TALL_MERGES},
        "merged cells past the limit",
    ),
}


@pytest.mark.parametrize(("contents", "message"), BOMBS.values(), ids=BOMBS)
@pytest.mark.slow
def test_a_small_workbook_that_holds_too_much_is_refused(contents, message, tmp_path):
    with pytest.raises(ValueError, match=f"{message}.*save them as .csv"):
        read(workbook(tmp_path / "book.xlsx", **contents()))


def test_formatted_empty_cells_at_the_sheets_edges_add_nothing_to_the_table(tmp_path):
    stray = '<c r="XFD1" s="0"/>'
    voids = "".join(row("A1", number, more=stray) for number in range(2000))
    rows = row("ball", "diameter_mm", more=stray) + voids + '<row r="1048576"><c r="XFD1048576" s="0"/></row>'
    table = read(workbook(tmp_path / "book.xlsx", rows, ["A3000:XFD1048576"]))
    assert table.rows == [["A1", str(number), ""] for number in range(2000)]
    assert table.lines == list(range(2, 2002))


def test_a_note_under_a_formatted_empty_title_is_kept(tmp_path):
    rows = row("ball", more='<c r="XFD1" s="0"/>') + row("A1") + row("A2", "", "", "note") + row("A3")
    table = read(workbook(tmp_path / "book.xlsx", rows))
    assert table.texts(table.columns[3]) == ["", "note", ""]


def test_a_merge_in_every_row_is_read(tmp_path):
    rows = row("ball", "", "diameter_mm") + row("A1", "", 0.1) * 5000
    table = read(workbook(tmp_path / "book.xlsx", rows, [f"A{line}:B{line}" for line in range(1, 5002)]))
    assert table.rows == [["A1", "", "0.1"]] * 5000
