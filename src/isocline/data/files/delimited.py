"""Text to rows of cells, whatever separates them."""

import csv
import io
import re
from collections.abc import Iterable
from itertools import islice

from isocline.data.files.cells import Cell, Row, is_number
from isocline.data.files.limits import check_size
from isocline.errors import InputError

# In order of preference, since a comma is often inside the cells that the others separate.
_DELIMITERS = "\t;,|"
_SAMPLE_LINES = 200


def split_rows(text: str, name: str) -> tuple[list[Row], str]:
    """The rows that hold anything, and the delimiter."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    lines = text.rstrip().count("\n") + 1
    check_size(name, rows=lines)
    if declared := re.match(r'"?sep=(.)"?[^\S\n]*\n', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _delimiter(text)
    if delimiter == " ":
        text = "\n".join(
            " ".join(filter(None, line.split(" "))) for line in text.replace("\t", " ").split("\n")
        )
    check_size(name, cells=text.count(delimiter) + lines)

    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    line = 1
    try:
        for fields in reader:
            if reader.line_num > line:
                _check_quotes(fields, delimiter, f"{name}, line {line}")
            cells: list[Cell] = [field.strip() for field in fields]
            if any(cells):
                rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'{name}, line {line}: a cell is too long. Is a quotation mark (") left open?'
        ) from None
    check_size(name, rows=len(rows), columns=max((len(cells) for _, cells in rows), default=0))
    return rows, delimiter


def _delimiter(text: str) -> str:
    filled = (line[:20_000] for line in io.StringIO(text[:1_000_000]) if line.strip())
    lines = list(islice(filled, _SAMPLE_LINES))
    scores = {mark: _lines_with_numbers(lines, mark) for mark in _DELIMITERS}
    best = max(scores.values())
    words_only = best == 0 and any(all(mark in line for line in lines) for mark in ",;")
    if best < _lines_with_numbers(lines, " ") / 2 and not words_only:
        return " "
    if best == 0:
        return max(",;\t|", key="".join(lines).count)
    return next(mark for mark in _DELIMITERS if scores[mark] >= 0.7 * best)


def _lines_with_numbers(lines: Iterable[str], delimiter: str) -> int:
    """How many lines this delimiter splits so as to set a number free."""
    rows = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines)
    return sum(
        len(row) > 1
        and not row[0].endswith((",", ";"))  # then the tab or space is only padding
        and any(is_number(cell.strip()) for cell in row)
        for row in rows
    )


def _check_quotes(fields: list[str], delimiter: str, place: str) -> None:
    """A cell may span lines, but an unclosed quotation mark swallows whole rows."""
    for field in fields:
        swallowed = [line.split(delimiter) for line in field.split("\n")[1:]]
        if any(len(row) >= max(2, len(fields)) and any(map(is_number, row)) for row in swallowed):
            raise InputError(
                f'{place}: a quotation mark (") is left open, and hides the rows after it. '
                "Close it or remove it."
            )
