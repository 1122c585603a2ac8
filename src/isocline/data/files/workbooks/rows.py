"""A workbook to the rows of the sheets that were asked for."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from isocline.data.files.cells import Cell, Row, is_number, is_word, native_cell
from isocline.data.files.limits import MAX_UNPACKED_BYTES, MEGABYTE, check_size, too_large
from isocline.data.files.workbooks.sheet import Book, Sheet
from isocline.data.hints import Hint, Question
from isocline.data.wording import did_you_mean, fold, listing, match, plural, quoted
from isocline.errors import InputError

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

# By title: the rows that hold anything, and notes about them.
Sheets = dict[str, tuple[list[Row], list[str]]]


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND))


def sheet_rows(content: bytes, name: str, wanted: str | None) -> tuple[Sheets, list[str]]:
    """The sheets to read, and a note of them if there was a choice."""
    with _readable(name):
        book = _open(content, name)
        titles = list(book.visible)
        if title := (match(wanted, titles) if wanted else None):
            sheets = {title: _rows(book.sheet(title))}
        elif wanted is None or fold(wanted) == "all":
            sheets = _tables(book, name)
        else:
            raise InputError(
                f"{name} has no sheet {quoted(wanted)}.{did_you_mean(wanted, titles)} "
                f"Its sheets are {listing(titles)}."
            )
    if len(sheets) > 1 and wanted is None:
        raise Question(
            f"{name} has tables on the sheets {listing(sheets, 12)}. Which one? Give --sheet NAME, "
            "or --sheet all.",
            Hint("If the sheets are cultures of one experiment", sheet="all"),
        )
    if len(sheets) == 1 and len(titles) > 1:
        return sheets, [f"The sheet {listing(sheets)} was read."]
    if passed := [title for title in titles if title not in sheets]:
        return sheets, [f"Left out as hidden or holding no table: the sheets {listing(passed, 8)}."]
    return sheets, []


@contextmanager
def _readable(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, zlib, XML or its reader
        raise InputError(
            f"{name} is not a readable .xlsx, .xls or .ods workbook, or has a password. Save the "
            "table again as .xlsx or CSV."
        ) from error


def _open(content: bytes, name: str) -> Book:
    """Each reader is imported only here, so that reading a CSV file pays for none."""
    if content.startswith(_COMPOUND):
        from isocline.data.files.workbooks.xls import Xls

        return Xls(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile stops at a member's declared size, so the declared sizes can be trusted.
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise too_large(name, f"{MAX_UNPACKED_BYTES // MEGABYTE} MB when unpacked")
        if "content.xml" in archive.namelist():
            from isocline.data.files.workbooks.ods import Ods

            return Ods(content, name)
    from isocline.data.files.workbooks.xlsx import Xlsx

    return Xlsx(content, name)


def _tables(book: Book, name: str) -> Sheets:
    """The visible sheets that hold numbers, or failing that the first."""
    sheets, cells = {}, 0
    for title, visible in book.visible.items():
        if not visible:
            continue
        rows, notes = _rows(book.sheet(title))
        cells += sum(len(row) for _, row in rows)
        check_size(name, cells=cells)
        filled = ([cell for cell in row if cell != ""] for _, row in rows[:200])
        if sum(len(row) > 1 and any(map(is_number, row)) for row in filled) >= 2:
            sheets[title] = rows, notes
    first = next(iter(book.visible))
    return sheets or {first: _rows(book.sheet(first))}


def _rows(sheet: Sheet) -> tuple[list[Row], list[str]]:
    rows = [
        (line, cells)
        for line, values in enumerate(sheet.values, 1)
        if values.count("") < len(values)
        and (cells := [native_cell(value) for value in values]).count("") < len(cells)
    ]
    notes = _hidden(rows, sheet)
    if _fill_merged(rows, sheet.merged):
        notes.append("The value of each merged cell was given to all the rows that it covers.")
    return rows, notes


def _hidden(rows: list[Row], sheet: Sheet) -> list[str]:
    """People hide what they have rejected as well as what is merely in the way."""
    notes = []
    if lines := [line for line, _ in rows if line - 1 in sheet.hidden_rows]:
        notes.append(
            f"Warning: {plural(len(lines), 'hidden row')} read like the rest (row "
            f"{listing(lines, 5, quote=False)}). To leave rows out, delete them or give --where."
        )
    headings = []
    for column in sorted(sheet.hidden_columns):
        cells = [row[column] for _, row in rows[:200] if column < len(row) and row[column] != ""]
        headings += [cell for cell in cells if is_word(cell)][:1] or cells[:1]
    if headings:
        notes.append(
            f"Warning: {plural(len(headings), 'hidden column')} read like the rest "
            f"({listing(headings, 5)}). To leave columns out, delete them or name those to use."
        )
    return notes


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
