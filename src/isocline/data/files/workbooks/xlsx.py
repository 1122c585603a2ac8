"""An .xlsx workbook. Calamine reads the values, and the XML is searched for what it passes over."""

import html
import io
import re
from xml.etree import ElementTree
from zipfile import ZipFile

from python_calamine import CalamineWorkbook

from isocline.data.files.limits import MAX_COLUMNS, check_size
from isocline.data.files.workbooks.sheet import Sheet
from isocline.data.wording import quoted
from isocline.errors import InputError

# Patterns, since parsing the XML in Python would take longer than all the rest of the reading.
_PREFIX = re.compile(rb"<(\w+:)worksheet\b")
_FILLED = re.compile(rb"""<c\s(?:[^>]*?\s)??r=["']([A-Z]+)(\d+)[^>]*(?<!/)>\s*<(?:f|is|v>[^<])""")
_FORMULA = re.compile(rb"<c\b([^>]*)>\s*<f\b[^>]*?(?:/>|>([^<]*)</f>)\s*(?:<v[^>/]*>([^<]*))?")
_ERROR = re.compile(rb"""<c\b([^>]*\st=["']e["'][^>]*)(?<!/)>.*?<v>([^<]*)""", re.DOTALL)
_HIDDEN = re.compile(rb"""<(row|col)\b([^>]*\shidden=["'](?:1|true)[^>]*)>""")
_MERGED = re.compile(rb"""<mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})""")
_ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)""")


class Xlsx:
    def __init__(self, content: bytes, name: str) -> None:
        self.content, self.name = content, name
        self.archive = ZipFile(io.BytesIO(content))
        book = ElementTree.fromstring(self.archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(self.archive.read("xl/_rels/workbook.xml.rels"))
        targets = {
            link.attrib["Id"]: link.attrib["Target"]
            for link in links
            if link.attrib["Type"].endswith("/worksheet")
        }
        self.visible: dict[str, bool] = {}
        self.members: dict[str, str] = {}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
            if target := targets.get(link):
                title = sheet.attrib["name"]
                self.visible[title] = sheet.get("state", "visible") == "visible"
                self.members[title] = target[1:] if target.startswith("/") else f"xl/{target}"
        # A program that cannot calculate leaves this request for the spreadsheet, which clears it.
        self.awaits_calculation = any(
            each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr")
        )
        self.reader: CalamineWorkbook | None = None

    def sheet(self, title: str) -> Sheet:
        xml = self.archive.read(self.members[title])
        if prefix := _PREFIX.search(xml, 0, 1000):
            xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
        place = f"The sheet {quoted(title)} of {self.name}"
        _check_extent(xml, place)
        self.reader = self.reader or CalamineWorkbook.from_filelike(io.BytesIO(self.content))
        values = self.reader.get_sheet_by_name(title).to_python(skip_empty_area=False)
        sheet = Sheet([list(row) for row in values])
        for attributes, text in _ERROR.findall(xml):
            sheet.put(*_position(attributes, place), text.decode())
        self._restore_formulas(sheet, xml, place)
        for letters, top, bottom in _MERGED.findall(xml):
            sheet.merged.append((int(top) - 1, int(bottom) - 1, _column(letters)))
        for tag, attributes in _HIDDEN.findall(xml):
            found = dict(_ATTRIBUTE.findall(attributes))
            if tag == b"col":
                last = min(int(found[b"max"]), MAX_COLUMNS)
                sheet.hidden_columns.update(range(int(found[b"min"]) - 1, last))
            elif b"r" in found:
                sheet.hidden_rows.add(int(found[b"r"]) - 1)
        return sheet

    def _restore_formulas(self, sheet: Sheet, xml: bytes, place: str) -> None:
        """An uncalculated formula is stored with no result, or with 0 all down its column."""
        zeros, calculated = [], set()
        for attributes, formula, result in _FORMULA.findall(xml):
            row, column = _position(attributes, place)
            text = "=" + html.unescape(formula.decode())
            is_text = dict(_ATTRIBUTE.findall(attributes)).get(b"t") in (b"str", b"inlineStr")
            if result == b"0" or (is_text and not result):
                zeros.append((row, column, text))
            elif result:
                calculated.add(column)
            else:
                sheet.put(row, column, text)
        if self.awaits_calculation:
            for row, column, text in zeros:
                if column not in calculated:
                    sheet.put(row, column, text)


def _check_extent(xml: bytes, place: str) -> None:
    """Calamine makes room for the whole rectangle that holds values, so that is measured first."""
    # Rows that end in a value can be counted in a moment, which settles the longest sheets.
    check_size(place, rows=xml.count(b"</v></c></row>") + xml.count(b"</is></c></row>"))
    rows, columns = set(), set()
    for cell in _FILLED.finditer(xml):
        columns.add(cell[1])
        rows.add(cell[2])
    width = max(map(_column, columns), default=0) + 1
    check_size(place, rows=len(rows), columns=width, cells=max(map(int, rows), default=0) * width)


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1


def _position(attributes: bytes, place: str) -> tuple[int, int]:
    found = re.search(rb"""\sr=["']([A-Z]+)(\d+)""", attributes)
    if found is None:
        raise InputError(
            f"{place} has formulas or errors in cells with no address. Open it in a spreadsheet "
            "program and save it again."
        )
    return int(found[2]) - 1, _column(found[1])
