from openpyxl import Workbook

from isocline.data import read


def test_species_may_be_numbered_beside_dates(parse, refusal):
    rows = "c0,2024-03-01,5,6\nc0,2024-03-02,7,9\n"
    assert parse("Flask,Date,1,2\n" + rows).species == ("1", "2")
    assert "no row of column names" in refusal(rows)


def test_merged_cells_fill_their_rows_but_not_the_headings(tmp_path):
    book = Workbook()
    for row in [
        ["Flask", "Time", "A"],
        [None, "(h)", "(cells)"],
        *(["a", 0, 1], [None, 1, 2], ["b", 0, 3], [None, 1, 4]),
    ]:
        book.active.append(row)
    for cells in ("A1:A2", "A3:A4", "A5:A6"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "merged.xlsx")
    cultures = read(tmp_path / "merged.xlsx").cultures
    assert {one.name: one.counts.ravel().tolist() for one in cultures} == {"a": [1, 2], "b": [3, 4]}
