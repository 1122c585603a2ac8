"""An .ods workbook. Calamine reads the values, and the XML is walked for what it passes over."""

import io
import re
from collections.abc import Iterable, Iterator
from itertools import product
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from isocline.data.files.limits import MAX_COLUMNS, Tally
from isocline.data.files.workbooks.sheet import Sheet

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_EXTENSION = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_REPEATED = re.compile(rb'columns-repeated="(\d+)"[^>]*(?:/><table:table-cell[^>]*)? office:value')
_TIME = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")


class Ods:
    def __init__(self, content: bytes, name: str) -> None:
        xml = ZipFile(io.BytesIO(content)).read("content.xml")
        # A quick count, before the slow walk.
        rows = xml.count(b"</table:table-row>") - 2 * xml.count(b"</table:table>")
        repeats = sum(int(count) - 1 for count in _REPEATED.findall(xml))
        Tally(name).add(rows=rows, cells=xml.count(b"office:value-type") + repeats)
        tables = ElementTree.fromstring(xml).iterfind(f"*/*/{_TABLE}table")
        self.tables = {table.attrib[f"{_TABLE}name"]: table for table in tables}
        # Calamine unfolds the repeated cells of every sheet as it opens, so all are measured first.
        tally = Tally(name)
        for table in self.tables.values():
            height = width = 0
            for span, _, cells in _filled_rows(table):
                before, height, width = height * width, span.stop, max(width, cells[-1][0].stop)
                tally.add(rows=len(span), columns=width, cells=height * width - before)
        self.reader = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.visible = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self.reader.sheets_metadata
        }

    def sheets(self, titles: list[str]) -> Iterator[Sheet]:
        return map(self._sheet, titles)

    def _sheet(self, title: str) -> Sheet:
        sheet = Sheet(self.reader.get_sheet_by_name(title).to_python(skip_empty_area=False))
        for columns, column in _spans(self.tables[title].iter(f"{_TABLE}table-column"), "columns"):
            if _is_hidden(column):
                sheet.hidden_columns.update(columns[:MAX_COLUMNS])
        for rows, row, cells in _filled_rows(self.tables[title]):
            if _is_hidden(row):
                sheet.hidden_rows.update(rows)
            for columns, cell in cells:
                if (height := _count(cell, "rows-spanned")) > 1:
                    sheet.merged.append((rows.start, rows.start + height - 1, columns.start))
                _restore(sheet, cell, product(rows, columns))
        return sheet


def _spans(elements: Iterable[Element], kind: str) -> Iterator[tuple[range, Element]]:
    """Each row, column or cell with the positions at which it is repeated."""
    span = range(0)
    for element in elements:
        span = range(span.stop, span.stop + _count(element, f"{kind}-repeated"))
        yield span, element


def _filled_rows(table: Element) -> Iterator[tuple[range, Element, list[tuple[range, Element]]]]:
    for rows, row in _spans(table.iter(f"{_TABLE}table-row"), "rows"):
        if cells := [
            (columns, cell)
            for columns, cell in _spans(row, "columns")
            if len(cell) or cell.get(f"{_OFFICE}value-type") or cell.get(f"{_TABLE}formula")
        ]:
            yield rows, row, cells


def _restore(sheet: Sheet, cell: Element, places: Iterable[tuple[int, int]]) -> None:
    """What Calamine loses: errors, uncalculated formulas, and times of a day or more."""
    formula = cell.get(f"{_TABLE}formula")
    time = _TIME.fullmatch(cell.get(f"{_OFFICE}time-value", ""))
    for place in places:
        if cell.get(f"{_EXTENSION}value-type") == "error":
            sheet.put(*place, "".join(cell.itertext()))
        elif formula and not len(cell) and not cell.get(f"{_OFFICE}value-type"):
            sheet.put(*place, "=" + formula.partition("=")[2])
        elif time:
            days = (int(time[1]) + int(time[2]) / 60 + float(time[3]) / 3600) / 24
            clock = re.fullmatch(r"\s*\d+:\d\d\s*|.*[AP]M\s*", "".join(cell.itertext()))
            sheet.put_time(*place, days, "h:mm" if clock else "h:mm:ss")


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", "1"))


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"
