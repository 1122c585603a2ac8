"""An .xlsx workbook. Calamine reads the values, and the XML is searched for what it passes over."""

import html
import io
import re
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

from python_calamine import CalamineWorkbook

from isocline.data.files.limits import MAX_COLUMNS, MEGABYTE, Tally, check_size
from isocline.data.files.workbooks.sheet import Sheet, time_format
from isocline.data.wording import quoted
from isocline.errors import InputError

# Patterns, since parsing the XML in Python would take longer than all the rest of the reading.
_PREFIX = re.compile(rb"<(\w+:)worksheet\b")
_FILLED = re.compile(rb"""<c\s(?:[^>]*?\s)??r=["']([A-Z]+)(\d+)[^>]*(?<!/)>\s*<(?:f|is|v>[^<])""")
_FORMULA = re.compile(
    rb"<c\b([^>]*)>\s*<f\b[^>]*?(?:/>|>([^<]*)</f>)\s*(?:(<v|<is)[^>/]*(?:>([^<]*))?)?"
)
_ERROR = re.compile(rb"""<c\b([^>]*\st=["']e["'][^>]*)(?<!/)>.*?<v>([^<]*)""", re.DOTALL)
_HIDDEN = re.compile(rb"""<(row|col)\b([^>]*\shidden=["'](?:1|true)[^>]*)>""")
_MERGED = re.compile(rb"""<mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})""")
_STYLED = rb"""<c\b([^>]*\ss=["'](%b)["'][^>]*)(?<!/)>(?:\s*<f\b[^<]*(?:</f>)?)?\s*<v>([^<]+)"""
_BUILT_IN = {"18": "h:mm am", "19": "h:mm:ss am", "20": "h:mm", "21": "h:mm:ss", "45": "mm:ss"}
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

    def sheets(self, titles: list[str]) -> Iterator[Sheet]:
        texts, tally = {title: self._xml(title) for title in titles}, Tally(self.name)
        for xml in texts.values():
            _measure(xml, tally)
        reader, formats = CalamineWorkbook.from_filelike(io.BytesIO(self.content)), self._formats()
        for title, xml in texts.items():
            sheet = Sheet(reader.get_sheet_by_name(title).to_python(skip_empty_area=False))
            place = f"The sheet {quoted(title)} of {self.name}"
            for attributes, text in _ERROR.findall(xml):
                sheet.put(*_position(attributes, place), text.decode())
            if formats:  # Calamine takes 36:00:00 for a date in 1900
                for attributes, style, days in re.findall(_STYLED % b"|".join(formats), xml):
                    found = dict(_ATTRIBUTE.findall(attributes))
                    if found.get(b"t", b"n") == b"n" and b"r" in found:
                        sheet.put_time(*_position(attributes, place), float(days), formats[style])
            self._restore_formulas(sheet, xml, place)
            yield _with_layout(sheet, xml)

    def _xml(self, title: str) -> bytes:
        xml = self.archive.read(self.members[title])
        if prefix := _PREFIX.search(xml, 0, 1000):
            xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
        return xml

    def _formats(self) -> dict[bytes, str]:
        """By its number, the format of each style that shows a time and no date."""
        if "xl/styles.xml" not in self.archive.namelist():
            return {}
        styles = ElementTree.fromstring(self.archive.read("xl/styles.xml"))
        codes = _BUILT_IN | {
            each.attrib["numFmtId"]: time_format(each.attrib["formatCode"])
            for each in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        used = (codes.get(each.get("numFmtId", "")) for each in styles.iterfind("{*}cellXfs/{*}xf"))
        return {b"%d" % number: code for number, code in enumerate(used) if code}

    def _restore_formulas(self, sheet: Sheet, xml: bytes, place: str) -> None:
        """An uncalculated formula is stored with no result, or with 0 all down its column."""
        zeros, calculated = [], set()
        for attributes, formula, stored, result in _FORMULA.findall(xml):
            row, column = _position(attributes, place)
            text = "=" + html.unescape(formula.decode())
            is_text = dict(_ATTRIBUTE.findall(attributes)).get(b"t") in (b"str", b"inlineStr")
            if result == b"0" or (is_text and stored and not result):
                zeros.append((row, column, text))
            elif result:
                calculated.add(column)
            else:
                sheet.put(row, column, text)
        if self.awaits_calculation:
            for row, column, text in zeros:
                if column not in calculated:
                    sheet.put(row, column, text)


def _with_layout(sheet: Sheet, xml: bytes) -> Sheet:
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


def _measure(xml: bytes, tally: Tally) -> None:
    """Calamine makes room for the whole rectangle that holds values, so that is measured first."""
    # Rows that end in a value can be counted in a moment, which settles the longest sheets.
    tally.add(rows=(ended := xml.count(b"</v></c></row>") + xml.count(b"</is></c></row>")))
    # So can the two ends, which settle most of the wide ones.
    check_size(tally.name, cells=_extent(xml[:MEGABYTE] + b"<>" + xml[-MEGABYTE:])[2])
    rows, width, cells = _extent(xml)
    tally.add(rows=max(rows - ended, 0), columns=width, cells=cells)


def _extent(xml: bytes) -> tuple[int, int, int]:
    """The number of rows with values, and the width and area from A1 to the last of them."""
    if cells := _FILLED.findall(xml):
        rows = {int(row) for _, row in cells}
        width = max(map(_column, {letters for letters, _ in cells})) + 1
        return len(rows), width, max(rows) * width
    # Cells need not have addresses.
    lengths = [row.count(b"<c") for row in xml.split(b"<row")[1:] if b"</c>" in row] or [0]
    return len(lengths), max(lengths), len(lengths) * max(lengths)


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
