"""Find the table among the rows of a file: below the title, above the totals and footnotes."""

import re
from itertools import accumulate, zip_longest

from isocline.cautions import Caution
from isocline.data.files.cells import Cell, Grid, Row, as_text, is_missing, is_number, is_word
from isocline.data.vocabulary import has_role, is_time
from isocline.data.wording import listing, plural, quoted
from isocline.errors import InputError

LOGARITHM = re.compile(
    r"(?:(?<![A-Za-z])(?:log|Log|ln|Ln)|(?<=[a-z])(?:Log|Ln))(?:1p|e)?(?![a-z])"
    r"|(?<![A-Za-z])(?:LOG|LN)(?![A-Za-z])|(?i:log(?:10|cfu|count|dens|abund|arithm|ged))"
)
_HEADER_WITHIN = 100
_MOMENT = re.compile(
    r"\d{1,4}[-/. ]+\w{1,9}[-/. ]+\d{1,4}([T ,].*)?|\d+:\d\d.*|(day|week) ?\d+", re.IGNORECASE
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*/.*|(log|ln)\d*( .*)?|#|%|d|h|s|g|mg|ml|min|days?|hours?|weeks?|years?"
    r"|units?|n|no\.?|ind\.?|individuals|adults|cells|seeds|counts?|number",
    re.IGNORECASE,
)
_SUBTOTAL = re.compile(r"((sub ?)?totals?|mean|average):?", re.IGNORECASE)
_SUMMARY = re.compile(
    r"((grand|sub) ?)?(totals?|sum|means?|average|avg|median|sd|se|stdev|min|max):?", re.IGNORECASE
)


def find_table(rows: list[Row], name: str, delimiter: str | None) -> Grid:
    if len(rows) < 2:
        raise InputError(f"{name} holds no data: it needs a row of column names and rows below it.")
    start = _header_position(rows, name)
    header, body = rows[start][1], rows[start + 1 :]
    names = _names(header, rows[start - 1][1] if start else [])
    left_out = {"above the column names": [line for line, _ in rows[:start]]}
    if body and _is_units(body[0][1]):
        line, units = body.pop(0)
        left_out["as a row of units"] = [line]
        for index, unit in enumerate(map(as_text, units[: len(names)])):
            if LOGARITHM.search(unit):  # the one unit that changes what the numbers mean
                names[index] += f" ({unit.strip('()[]')})"
    left_out["as a summary or footnote"] = _pop_footer(body)
    asides = {line for line, cells in body if cells == header or _is_comment(cells)}
    left_out["as a comment or a repeat of the column names"] = sorted(asides)
    body = [row for row in body if row[0] not in asides]
    subtotals = {line for line, cells in body if _SUBTOTAL.fullmatch(str(_filled(cells)[0]))}
    if len(subtotals) < len(body) / 2:  # any more, and the word is the data's own label
        left_out["as a total or mean of other rows"] = sorted(subtotals)
        body = [row for row in body if row[0] not in subtotals]
    if not body:
        raise InputError(f"{name} holds no data below its column names, {listing(names)}.")

    notes = [
        Caution(f"Left out {why}: {_lines(lines)}.", "file")
        for why, lines in left_out.items()
        if lines
    ]
    if delimiter is not None:
        if delimiter != "," and _has_row_names(names, body):
            names = ["", *names]
        notes += _check_lengths(names, body, name, delimiter)
    columns = list(zip_longest(*(cells for _, cells in body), fillvalue=""))
    blank: tuple[Cell, ...] = ("",) * len(body)
    columns += [blank] * (len(names) - len(columns))
    names += [""] * (len(columns) - len(names))
    return Grid(names, columns, [line for line, _ in body], notes)


def _lines(lines: list[int]) -> str:
    return f"line{'s' * (len(lines) > 1)} {listing(lines, 5, quote=False)}"


def _filled(cells: list[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def _is_moment(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_MOMENT.fullmatch(cell)) and not is_number(cell)


def _header_position(rows: list[Row], name: str) -> int:
    """The row that best names the columns in which the data stand."""
    head = [cells for _, cells in rows[: 2 * _HEADER_WITHIN]]
    data = [cells for cells in head if any(map(is_number, cells))] or head
    data = data[len(data) // 2 :]
    used = {index for cells in data for index, cell in enumerate(cells) if cell != ""}
    # Where the data's cells hold words too, a name there is weaker evidence than above numbers.
    numeric = {index for cells in data for index, cell in enumerate(cells) if is_number(cell)}

    # Species may be called 1, 2, 3, and then only the word above the dates marks the names.
    dated = {index for cells in data for index, cell in enumerate(cells) if _is_moment(cell)}

    def score(cells: list[Cell]) -> tuple[bool, int]:
        words = {index for index, cell in enumerate(cells) if is_word(cell)}
        over_dates = any(not _is_moment(cells[index]) for index in words & dated)
        spans = all(index < len(cells) and cells[index] != "" for index in numeric)
        return bool(words & numeric) or (over_dates and spans), len(words & used)

    scores = [score(cells) for cells in head[:_HEADER_WITHIN]]
    best = scores.index(max(scores))
    if numeric and not scores[best][0]:
        for index, cells in enumerate(head[:_HEADER_WITHIN]):
            if _names_censuses(cells):
                return index
        raise InputError(
            f"{name} has no row of column names above its numbers (line {rows[0][0]} begins "
            f"{listing(map(as_text, rows[0][1][:4]))}). Add one, such as: time, A, B."
        )
    # A title with commas in it can score as well as the names below it.
    for index in range(best + 1, len(scores)):
        cells, above_numbers = head[index], scores[index][0]
        full = len(_filled(cells)) > min(2, len(used) - 1)
        if not numeric or (full and not above_numbers):
            break
        words_alone = not _is_units(cells) and not any(map(is_number, cells))
        if scores[index] == scores[best] and words_alone:
            best = index
    return best


def _names_censuses(cells: list[Cell]) -> bool:
    """'species, 0, 2, 4' has no word above any number, but its first word is no datum."""
    times = sum(is_number(cell) or _is_moment(cell) for cell in cells)
    roles, texts = ("species", "strain", "culture", "grouping"), map(as_text, cells)
    return times >= 3 and any(is_time(text) or has_role(text, *roles) for text in texts)


def _names(header: list[Cell], above: list[Cell]) -> list[str]:
    """Names that repeat under merged headings ('Initial' over A, B) take those headings."""
    names = [" ".join(as_text(cell).split()) for cell in header]
    named = [name for name in names if name]
    if len(set(named)) == len(named) or len(_filled(above)) < 2:
        return names
    padded = [as_text(cell) for cell in above] + [""] * len(names)
    headings = list(accumulate(padded, lambda previous, heading: str(heading or previous)))
    return [f"{heading} {name}".strip() for heading, name in zip(headings, names, strict=False)]


def _is_units(cells: list[Cell]) -> bool:
    words = [as_text(cell) for cell in cells if not is_missing(cell)]
    return bool(words) and all(is_word(word) and _UNIT.fullmatch(word) for word in words)


def _is_comment(cells: list[Cell]) -> bool:
    first = cells[0]
    if not isinstance(first, str) or not first.startswith("#"):
        return False
    return not any(map(is_number, cells[1:])) or bool(re.match(r"# +[^\W\d]", first))


def _pop_footer(body: list[Row]) -> list[int]:
    """Remove the last rows while they are totals or prose, and give their lines."""
    lines: list[int] = []
    while len(body) > 1 and len(lines) < 30:
        cells = body[-1][1]
        first = _filled(cells)[0]
        position = cells.index(first)
        # "Total" may also be a label in the data, if it is there in earlier rows too.
        summary = _SUMMARY.fullmatch(as_text(first)) and not any(
            earlier[position : position + 1] == [first] for _, earlier in body[:-1]
        )
        prose = not any(map(is_number, cells)) and len(_filled(cells)) < len(_filled(body[0][1]))
        if not (summary or (prose and not as_text(first)[0].isdigit())):
            break
        lines.insert(0, body.pop()[0])
    return lines


def _has_row_names(names: list[str], body: list[Row]) -> bool:
    """R's write.table gives no name to its first column."""
    one_more = all(len(cells) == len(names) + 1 for _, cells in body)
    numbered = [cells[0] for _, cells in body] == [str(row + 1) for row in range(len(body))]
    return one_more and numbered and any(cells[-1] != "" for _, cells in body)


def _check_lengths(names: list[str], body: list[Row], name: str, delimiter: str) -> list[Caution]:
    """A cell too many has shifted its neighbours. Too few, at the end, are often just blanks."""
    width = len(names)
    named = max(index + 1 for index, column in enumerate(names) if column) if any(names) else 0
    usual = sorted(len(cells) for _, cells in body)[len(body) // 2]
    short = []
    for line, cells in body:
        overflows = len(cells) > width and (_filled(cells[width:]) or len(cells) > usual)
        if overflows or (delimiter == " " and len(cells) < named):
            cause = {
                ",": "A number with a comma in it needs quotes, or semicolons between the cells.",
                " ": "Between spaces, write NA in an empty cell and quote a name with a space.",
            }.get(delimiter, "Name every column, or remove the stray cell.")
            raise InputError(
                f"{name}, line {line} has {plural(len(cells), 'cell')} but there are {width} "
                f"column names: {quoted(delimiter.join(map(as_text, cells)))}. {cause}"
            )
        if len(cells) < named:
            short.append(line)
    note = f"Fewer cells than column names in {plural(len(short), 'row')} ({_lines(short)}): "
    note += "the last columns were taken as blank there."
    return [Caution(note, "file")] if short else []
