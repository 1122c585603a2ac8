"""An .xls workbook, through xlrd, which unlike Calamine reports errors and hidden cells."""

import io
from datetime import timedelta

import xlrd

from isocline.data.files.workbooks.sheet import Sheet


class Xls:
    def __init__(self, content: bytes) -> None:
        self.book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.visible = {sheet.name: not sheet.visibility for sheet in self.book.sheets()}

    def sheet(self, title: str) -> Sheet:
        source = self.book.sheet_by_name(title)
        return Sheet(
            [[self._value(cell) for cell in row] for row in source.get_rows()],
            merged=[(top, below - 1, column) for top, below, column, _ in source.merged_cells],
            hidden_rows={row for row, look in source.rowinfo_map.items() if look.hidden},
            hidden_columns={column for column, look in source.colinfo_map.items() if look.hidden},
        )

    def _value(self, cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[int(cell.value)]
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype != xlrd.XL_CELL_DATE:
            return cell.value
        days = float(cell.value)
        pattern = self.book.format_map[self.book.xf_list[cell.xf_index or 0].format_key].format_str
        if (pattern or "").lower().startswith(("[h", "[m]", "[mm]", "[s")):
            return timedelta(milliseconds=round(days * 86_400_000))
        moment = xlrd.xldate_as_datetime(days, self.book.datemode)
        return moment.time() if days < 1 else moment
