"""A path to bytes, bytes to text, and text to rows of cells."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from isocline.cautions import Caution
from isocline.data.files.cells import Cell, Row, is_number
from isocline.data.files.limits import MAX_FILE_BYTES, MEGABYTE, check_size, too_large
from isocline.data.wording import did_you_mean, listing, printable
from isocline.errors import InputError

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = {
    **dict.fromkeys([codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE], "utf-32"),
    **dict.fromkeys([codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE], "utf-16"),
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    b"\x1f\x8b": "a compressed file",
    b"%PDF": "a PDF document",
    b"{\\rtf": "a rich-text document",
}
# Only the usual ones: a few names are seldom enough to tell code pages apart.
_CODE_PAGES = ("cp1252", "cp1250", "mac_roman", "cp850", "cp1251", "cp932", "gb18030", "cp949")
# In order of preference, since a comma is often inside the cells that the others separate.
_DELIMITERS = "\t;,|"
_SAMPLE_LINES = 200


def read_bytes(path: Path) -> bytes:
    shown = printable(str(path))
    try:
        if path.is_dir():
            raise InputError(f"{shown} is a folder. Name a table or a study.toml file.")
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        hint = did_you_mean(path.name, (other.name for other in path.parent.glob("*.*")))
        raise InputError(f"There is no file {shown}.{hint}") from None
    except OSError as error:
        raise InputError(f"{shown} cannot be read: {error.strerror}.") from None
    if len(content) > MAX_FILE_BYTES:
        raise too_large(path.name, f"{MAX_FILE_BYTES // MEGABYTE} MB")
    return content


@contextmanager
def readable(name: str, kind: str, remedy: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a damaged file fails in its packer, its parser or its reader
        raise InputError(f"{name} is not a readable {kind}. {remedy}.") from error


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, list[Caution]]:
    """The text, and a note if its encoding had to be guessed."""
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"{name} is {kind}. Save the table as CSV or as a plain .xlsx.")
    marked = next((coding for mark, coding in _MARKS.items() if content.startswith(mark)), None)
    known = marked or encoding or _unmarked_unicode(content)
    chosen = known or _code_page(content, name)
    try:
        text = content.decode(chosen)
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, line {line}: this is not {chosen} text. "
            "Save the file as UTF-8, or name its encoding with --encoding."
        ) from None
    text = text.rstrip("\x00\x1a")  # old programs pad the end of a file
    if "\x00" in text:
        raise InputError(f"{name} is not a text table. Save it as CSV or .xlsx.")
    text = re.sub(r"\x1b\[[0-9;]*m", "", text)  # colours, in text copied from a terminal
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\ufeff\u200b\u200e\u200f\u2060]", "", text))
    if known:
        return text, []
    words = [word for word in re.split(r'[\s,;"]+', text[:100_000]) if not word.isascii()]
    reading = f", which gives {listing(dict.fromkeys(words), 3)}" if words else ""
    note = f"The file is not UTF-8 and was read as {chosen}{reading}."
    return text, [Caution(f"{note} If names look wrong, give --encoding.", "file")]


def _unmarked_unicode(content: bytes) -> str | None:
    # A table is mostly digits, which in UTF-16 have a zero for one of their two bytes.
    head = content[:4000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 16:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        # Text in a code page is hardly ever valid UTF-8 by chance. Text that nearly is counts as
        # UTF-8, so that its refusal points at the stray byte.
        unusual = re.findall(r"[^\x00-\x7f]", content[:MEGABYTE].decode("utf-8", "replace"))
        return "utf-8" if unusual.count("\ufffd") < len(unusual) / 4 else None
    return "utf-8"


def _code_page(content: bytes, name: str) -> str:
    from charset_normalizer import from_bytes

    if b"\x00" in content.rstrip(b"\x00"):
        raise InputError(f"{name} is not a text table. Save it as CSV or .xlsx.")
    # Only the cells with unusual bytes are evidence; the digits around them dilute it.
    cells = dict.fromkeys(re.split(rb'[\r\n\t,;"]+', content[:MEGABYTE]))
    sample = b" ".join(cell for cell in cells if not cell.isascii())[:20_000] or content
    western = sample.decode("cp1252", "replace")
    if not re.search(r"[À-ÿ]{3}|[^\x00-\x7fÀ-ÿ\xa0±°µ²³–—’“”€«»]|[a-z][À-ÖØ-Þ]", western):
        return "cp1252"
    # A few Russian words are valid Chinese and Korean too, but not the other way round.
    russian = [word for word in sample.decode("cp1251", "replace").split() if not word.isascii()]
    if all(re.fullmatch(r"[!-~]*(?<![A-Za-z])[А-ЯЁ]?[а-яё]+[!-@\[-`]*", word) for word in russian):
        return "cp1251"
    best = from_bytes(sample, cp_isolation=list(_CODE_PAGES), threshold=1.0).best()
    if best is None:
        raise InputError(
            f"The encoding of {name} was not recognised. Save it as UTF-8, or give --encoding."
        )
    return best.encoding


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
