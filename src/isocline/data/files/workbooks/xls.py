"""An .xls workbook, through xlrd, which unlike Calamine reports errors and hidden cells."""

import io
import struct
from collections.abc import Iterator

import xlrd

from isocline.cautions import Caution
from isocline.data.files.limits import Tally
from isocline.data.files.workbooks.sheet import Sheet, time_format
from isocline.data.wording import plural

# The records that hold one value, the one that holds a run of numbers, and the end of a sheet.
_VALUES, _RUN, _END = {0x6, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E}, 0xBD, 0xA


class Xls:
    def __init__(self, content: bytes, name: str) -> None:
        container = xlrd.compdoc.CompDoc(content, logfile=io.StringIO())
        _measure(container.get_named_stream("Workbook") or container.get_named_stream("Book"), name)
        self.book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.visible = {sheet.name: not sheet.visibility for sheet in self.book.sheets()}
        codes = (self.book.format_map[style.format_key].format_str for style in self.book.xf_list)
        self.formats = [time_format(code or "") for code in codes]

    def sheets(self, titles: list[str]) -> Iterator[Sheet]:
        return (self._sheet(self.book.sheet_by_name(title)) for title in titles)

    def _sheet(self, source: xlrd.sheet.Sheet) -> Sheet:
        sheet = Sheet(
            merged=[(top, below - 1, column) for top, below, column, _ in source.merged_cells],
            hidden_rows={row for row, look in source.rowinfo_map.items() if look.hidden},
            hidden_columns={column for column, look in source.colinfo_map.items() if look.hidden},
        )
        empty = []
        for row, cells in enumerate(source.get_rows()):
            sheet.values.append([cell.value for cell in cells])
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    sheet.put(row, column, xlrd.error_text_from_code[int(cell.value)])
                elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                    sheet.put(row, column, bool(cell.value))
                elif cell.ctype == xlrd.XL_CELL_DATE:
                    sheet.put(row, column, xlrd.xldate_as_datetime(cell.value, self.book.datemode))
                    if shown := self.formats[cell.xf_index]:
                        sheet.put_time(row, column, cell.value, shown)
                elif cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
                    empty.append(xlrd.cellname(row, column))
        if empty:  # this format stores an uncalculated formula just as it does a blank result
            note = (
                f"Warning: {plural(len(empty), 'cell')} with empty text read as blank, from "
                f"{empty[0]} on. If they are formulas that were never calculated, open the "
                "workbook in a spreadsheet program, recalculate it and save it."
            )
            sheet.notes.append(Caution(note, "empty-formulas"))
        return sheet


def _measure(stream: bytes, name: str) -> None:
    """Step from record to record, which takes a tenth of the time that xlrd needs to read them."""
    tally, unpack, end = Tally(name), struct.Struct("<4H").unpack_from, len(stream)
    stream += bytes(8)
    position = rows = width = 0
    while position < end:
        kind, length, row, column = unpack(stream, position)
        position += 4 + length
        if kind == _RUN:
            column += length // 6 - 2
        if kind in _VALUES or kind == _RUN:
            rows, width = row + 1 if row >= rows else rows, column + 1 if column >= width else width
        elif kind == _END:
            tally.add(rows=rows, cells=rows * width)
            rows = width = 0
