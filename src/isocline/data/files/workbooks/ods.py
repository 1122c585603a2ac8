"""An .ods workbook. Calamine reads the values, and the XML is walked for what it passes over."""

import io
import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from isocline.data.files.limits import MAX_COLUMNS, check_size
from isocline.data.files.workbooks.sheet import Sheet

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_EXTENSION = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


class Ods:
    def __init__(self, content: bytes, name: str) -> None:
        xml = ZipFile(io.BytesIO(content)).read("content.xml")
        for part in xml.split(b"</table:table>"):  # a quick count, before the slow walk
            check_size(name, rows=part.count(b"</table:table-row>") - 1)
        # Calamine unfolds the repeated cells of every sheet as it opens, so all are measured first.
        self.marks = {
            table.attrib[f"{_TABLE}name"]: _marks(table, name)
            for table in ElementTree.fromstring(xml).iterfind(f"*/*/{_TABLE}table")
        }
        self.reader = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.visible = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self.reader.sheets_metadata
        }

    def sheet(self, title: str) -> Sheet:
        sheet, texts = self.marks[title]
        values = self.reader.get_sheet_by_name(title).to_python(skip_empty_area=False)
        sheet.values = [list(row) for row in values]
        for (row, column), text in texts.items():
            sheet.put(row, column, text)
        return sheet


def _marks(table: Element, name: str) -> tuple[Sheet, dict[tuple[int, int], str]]:
    """A sheet without its values, and the cells to be kept as text."""
    sheet, texts = Sheet(), {}
    left = 0
    for column in table.iter(f"{_TABLE}table-column"):
        right = left + _count(column, "columns-repeated")
        if _is_hidden(column):
            sheet.hidden_columns.update(range(left, min(right, MAX_COLUMNS)))
        left = right
    top = filled = width = 0
    for row in table.iter(f"{_TABLE}table-row"):
        rows = range(top, top + _count(row, "rows-repeated"))
        cells = _filled_cells(row)
        if cells:
            filled, width = filled + len(rows), max(width, cells[-1][0].stop)
            check_size(name, rows=filled, columns=width, cells=rows.stop * width)
            if _is_hidden(row):
                sheet.hidden_rows.update(rows)
        for columns, cell in cells:
            if (height := _count(cell, "rows-spanned")) > 1:
                sheet.merged.append((top, top + height - 1, columns.start))
            if text := _kept_text(cell):
                texts.update({(down, across): text for down in rows for across in columns})
        top = rows.stop
    return sheet, texts


def _filled_cells(row: Element) -> list[tuple[range, Element]]:
    cells, left = [], 0
    for cell in row:
        columns = range(left, left + _count(cell, "columns-repeated"))
        if len(cell) or cell.get(f"{_OFFICE}value-type") or cell.get(f"{_TABLE}formula"):
            cells.append((columns, cell))
        left = columns.stop
    return cells


def _kept_text(cell: Element) -> str:
    if cell.get(f"{_EXTENSION}value-type") == "error":
        return "".join(cell.itertext()).strip()
    formula = cell.get(f"{_TABLE}formula")
    if formula and not len(cell) and not cell.get(f"{_OFFICE}value-type"):
        return "=" + formula.partition("=")[2]
    # Calamine gives up on an elapsed time of a day or more.
    elapsed = re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", cell.get(f"{_OFFICE}time-value", ""))
    if elapsed:
        return f"{elapsed[1]}:{int(elapsed[2]):02}:{float(elapsed[3]):09.6f}"
    return ""


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", "1"))


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"
