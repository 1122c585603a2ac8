"""A workbook to the rows of the sheets that were asked for."""

import io
import zipfile
from typing import Any

from isocline.cautions import Caution
from isocline.data.files.cells import Cell, Row, is_number, is_word, native_cell
from isocline.data.files.limits import check_unpacked
from isocline.data.files.workbooks.sheet import Sheet
from isocline.data.hints import Hint, Question
from isocline.data.wording import fold, listing, match, pick, plural, quoted

SIGNATURES = _ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

# By title: the rows that hold anything, and notes about them.
Sheets = dict[str, tuple[list[Row], list[Caution]]]


def sheet_rows(content: bytes, name: str, wanted: str | None) -> tuple[Sheets, list[Caution]]:
    """The sheets to read, and a note of them if there was a choice."""
    book = _open(content, name)
    titles = list(book.visible)
    chosen = [title for title in titles if book.visible[title]] or titles[:1]
    if wanted and (fold(wanted) != "all" or match(wanted, titles)):
        chosen = [pick(wanted, titles, f"{name} has no sheet {quoted(wanted)}", "Its sheets are")]
    read = dict(zip(chosen, map(_rows, book.sheets(chosen)), strict=True))
    tables = [title for title in chosen if _holds_numbers(read[title][0])] or chosen[:1]
    sheets = {title: read[title] for title in tables}
    if len(sheets) > 1 and wanted is None:
        raise Question(
            f"{name} has tables on the sheets {listing(sheets, 12)}. Which one? Give --sheet NAME, "
            "or --sheet all.",
            Hint("If the sheets are cultures of one experiment", sheet="all"),
        )
    passed = [title for title in titles if title not in sheets]
    note = f"Left out as hidden or holding no table: the sheets {listing(passed, 8)}."
    if len(sheets) == 1:
        note = f"The sheet {listing(sheets)} was read."
    return sheets, [Caution(note, "file")] if passed else []


def _open(content: bytes, name: str) -> Any:
    """A reader: its sheets' titles, each `visible` or not, and the `sheets` that are asked for."""
    from isocline.data.files.workbooks import ods, xls, xlsx  # a CSV file pays for none

    if content.startswith(_COMPOUND):
        return xls.Xls(content, name)
    archive = zipfile.ZipFile(io.BytesIO(content))
    # zipfile stops at a member's declared size, so the declared sizes can be trusted.
    check_unpacked(name, sum(member.file_size for member in archive.infolist()))
    return (ods.Ods if "content.xml" in archive.namelist() else xlsx.Xlsx)(content, name)


def _holds_numbers(rows: list[Row]) -> bool:
    filled = ([cell for cell in row if cell != ""] for _, row in rows[:200])
    return sum(len(row) > 1 and any(map(is_number, row)) for row in filled) >= 2


def _rows(sheet: Sheet) -> tuple[list[Row], list[Caution]]:
    sheet.restore_clocks()
    rows = [
        (line, cells)
        for line, values in enumerate(sheet.values, 1)
        if values.count("") < len(values)
        and (cells := [native_cell(value) for value in values]).count("") < len(cells)
    ]
    notes = sheet.notes + _hidden(rows, sheet)
    if _fill_merged(rows, sheet.merged):
        note = "The value of each merged cell was given to all the rows that it covers."
        notes.append(Caution(note, "file"))
    return rows, notes


def _hidden(rows: list[Row], sheet: Sheet) -> list[Caution]:
    """People hide what they have rejected as well as what is merely in the way."""
    lines: list[Cell] = [f"row {line}" for line, _ in rows if line - 1 in sheet.hidden_rows]
    headings = []
    for column in sorted(sheet.hidden_columns):
        cells = [row[column] for _, row in rows[:200] if column < len(row) and row[column] != ""]
        headings += [cell for cell in cells if is_word(cell)][:1] or cells[:1]
    note = "Warning: {} read like the rest ({}). To leave one out, delete it."
    return [
        Caution(note.format(plural(len(found), kind), listing(found, 5, quote=quote)), "file")
        for kind, found, quote in (("hidden row", lines, False), ("hidden column", headings, True))
        if found
    ]


def _fill_merged(rows: list[Row], ranges: list[tuple[int, int, int]]) -> bool:
    """Fill downwards, and only rows of data: a merged title or heading is to be read once."""
    starts: dict[int, list[tuple[int, int]]] = {}
    for top, bottom, column in ranges:
        starts.setdefault(top + 1, []).append((bottom + 1, column))
    covering: dict[int, tuple[int, Cell]] = {}
    changed = False
    for line, cells in rows:
        covering = {column: cover for column, cover in covering.items() if cover[0] >= line}
        if covering and any(map(is_number, cells)):
            cells += [""] * (max(covering) + 1 - len(cells))
            for column, (_, value) in covering.items():
                cells[column], changed = value, True
        for bottom, column in starts.get(line, ()):
            if column < len(cells) and cells[column] != "":
                covering[column] = bottom, cells[column]
    return changed
