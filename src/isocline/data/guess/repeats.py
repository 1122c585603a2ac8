"""Records that repeat or go back in time within what looks like one culture."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Culture
from isocline.data.files.table import Columns, Table
from isocline.data.files.times import Times
from isocline.data.guess.meaning import transfer_hints
from isocline.data.guess.mixtures import monoculture_labels
from isocline.data.hints import Evident, Hint, Question
from isocline.data.layout import Layout
from isocline.data.reshape.cultures import chain_harvests, numbered
from isocline.data.reshape.regimes import OPTIONS_IN_WORDS, before_transfers
from isocline.data.vocabulary import has_role, is_amount, is_time, time_unit
from isocline.data.wording import flag, listing, quoted
from isocline.errors import InputError

ONE_TIME_COLUMN = (
    "add a column of full dates (2024-03-01) or of the time since the start, and name it with "
    "--time"
)
_RISING_UNITS = ["", "second", "minute", "hour", "day", "week", "month", "year"]
_PERIODS = {"hour": (24,), "day": (31, 366), "week": (53,), "month": (12,), "": (12, 24, 53, 366)}


def separators(table: Table, layout: Layout, records: pd.DataFrame, keys: list[str]) -> Columns:
    """The spare column, or failing that the pair, with which no record would repeat."""
    rows = records["row"].to_numpy()
    sizes = {name: len(table.values(name)) for name in table.columns if name not in layout.used}
    spare = [name for name, size in sizes.items() if 1 < size <= len(table) / 2]
    spare.sort(key=lambda name: (not has_role(name, "grouping"), sizes[name]))
    base = records.groupby(keys, sort=False).ngroup().to_numpy()
    for columns in [(name,) for name in spare[:12]] + list(combinations(spare[:5], 2)):
        key = np.column_stack([base, *(table.codes(name)[rows] for name in columns)])
        if not pd.DataFrame(key).duplicated().any():
            return columns
    return ()


def explain_repeats(
    table: Table, layout: Layout, records: pd.DataFrame, columns: Columns, problem: str
) -> InputError:
    """What to raise about records that these `separators` would tell apart."""
    culture, first = [*layout.culture, *columns], columns[0]
    if layout.like is not None:
        return Evident(f"Cultures differ in {listing(columns)}.", "cultures", culture=culture)
    if stages := [name for name in columns if has_role(name, "stage")]:
        return Question(
            f"{problem} The rows differ in {quoted(stages[0])}. Sexes or stages of one population "
            "must be added: in a series with --sum COL, and otherwise in the table.",
            Hint("If the rows are parts of one population", sum=stages),
        )
    if len(columns) == 1 and _says_who_is_there(table, first, records):
        note = f"Cultures were told apart by {quoted(first)}, which says what species each holds."
        return Evident(note, "cultures", culture=culture)
    hints, unknown = [], [x for x in columns if not has_role(x, "grouping", "block", "culture")]
    for name in unknown if len(layout.counts) == 1 and not layout.species_column else ():
        named = has_role(name, "strain") or re.search("(?i)species|taxon", name)
        if named or (not table.columns[name].looks_numeric and is_amount(layout.counts[0])):
            hints += species_hints(table, replace(layout, culture=tuple(culture)), name)
    rest = [name for name in culture if name != first] if len(columns) > 1 else []
    if has_role(first, "block"):
        case = "If its cultures share a tray, plot or batch"
        hints.append(Hint(case, block=[first], culture=rest))
    else:
        case = f"If the conditions differed by {quoted(first)}, to compare them"
        hints.append(Hint(case, by=first, culture=rest))
    if first in unknown and table.columns[first].looks_numeric and not is_time(first):
        hints.append(Hint("If it is a condition, to fit its effect", covariate=first, culture=rest))
    hints.append(Hint("If all grew in the same conditions, to fit them together", culture=culture))
    return Question(
        f"{problem} The rows differ in {listing(columns)}: give --culture, --by or --where.", *hints
    )


def species_hints(table: Table, layout: Layout, column: str) -> list[Hint]:
    """The two readings of a table in which this column may name the species."""
    case = f"If {quoted(column)} names the species"
    every = f"{column}={','.join(table.values(column))}"
    culture = [name for name in layout.culture if name != column]
    alone = Hint(f"{case}, each grown alone", species_column=column, culture=[*culture, column])
    together = Hint(f"{case}, which grew together", species_column=column, together=every)
    return [together, alone] if culture else [alone, together]


def _says_who_is_there(table: Table, column: str, records: pd.DataFrame) -> bool:
    """Then the column is no treatment, and nothing is pooled by taking it for the culture."""
    if len(table.values(column)) == 2 and monoculture_labels(table, column):
        return True
    present = records[records["count"] > 0] if "count" in records else records
    members = present.groupby(table.labels(column)[present["row"]])["species"].agg(frozenset)
    return not members.duplicated().any() and max(map(len, members), default=0) > 1


def split_runs(table: Table, layout: Layout, records: pd.DataFrame) -> pd.DataFrame | None:
    """A culture for each run of rows, if time starts again after blank rows. Otherwise None."""
    piece = table.pieces()[records["row"]]
    pieces = records.groupby(["culture", piece])
    apart = records["species"].nunique() > pieces["species"].nunique().max() == 1
    if layout.species_column and apart:
        return None  # the blank rows part the species, and say nothing of which grew together
    spans = pieces["time"].agg(["min", "max"])
    restarts = spans["min"] <= spans["max"].groupby(level=0).shift()
    run = restarts.groupby(level=0).cumsum().to_numpy()[pieces.ngroup()]
    runs = numbered(records, run, "run")
    fewest = 2 if layout.like is None else 1
    if not restarts.any() or runs.groupby("culture")["time"].nunique().median() < fewest:
        return None
    return runs


def _censuses(layout: Layout, records: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The records and keys among which nothing may repeat."""
    if layout.design == "response":
        return records[records["own"]], ["culture", "species"]
    if layout.shape == "wide":
        # Two rows at one time are two cultures, even if each leaves the other's species blank.
        return records.drop_duplicates(["row", "culture"]), ["culture", "time", "stage"]
    return records, ["culture", "time", "stage", "species"]


def without_repeats(table: Table, layout: Layout, records: pd.DataFrame) -> pd.DataFrame:
    """The records, parted into runs if that is what their repeated times mean."""
    censuses, keys = _censuses(layout, records)
    if not (repeated := censuses.duplicated(keys)).any():
        return records
    second = censuses[repeated].iloc[0]
    first = censuses[(censuses[keys] == second[keys]).all(axis=1)].iloc[0]
    what = f"{quoted(second['species'])} is there twice"
    if layout.time:
        time = table.cell(second["row"], layout.time)
        what = f"the time {quoted(time)} in {quoted(layout.time)} repeats"
    culture = f"the culture {quoted(second['label'])}" if second["label"] else "one culture"
    lines = f"{table.line(first['row'])} and {table.line(second['row'])}"
    problem = f"{table.name}, {lines}: {what} within what looks like {culture}."
    answered = table.options.keys() & {"transfer_every", "transfers"} or layout.like is not None
    hints = transfer_hints(records) if layout.time and not answered else []
    if not hints and (columns := separators(table, layout, censuses, keys)):
        raise explain_repeats(table, layout, records, columns, problem)
    problem += " Are these different cultures? Then name the columns that identify one with "
    problem += "--culture, adding such a column if there is none."
    if not layout.time:
        raise Question(problem)
    runs = None if hints else split_runs(table, layout, records)
    if runs is None or _censuses(layout, runs)[0].duplicated(keys).any():
        problem += " For replicates that were each harvested and so seen once, give --harvested."
        problem += f" For counts before and after a transfer, give {OPTIONS_IN_WORDS}."
        raise Question(problem, *hints)
    table.note(
        "Where time starts again after a gap in the rows, a new culture begins. All are fitted "
        "together: if their conditions differed, add a column that says so, and give --by.",
        "runs",
    )
    return runs


def told_apart(table: Table, layout: Layout, records: pd.DataFrame) -> pd.DataFrame:
    """A series' records, in which no culture, time and species repeats but in parts to be added."""
    options = table.options
    if layout.like is not None and layout.shape == "wide" and records["time"].nunique() == 1:
        # A list of starts needs no labels.
        labels = records["label"].where(records["label"] != "", records["row"].map(table.line))
        return records.assign(culture=records.groupby(["row", "culture"]).ngroup(), label=labels)
    if options.get("harvested"):
        spare = [name for name in table.columns if name not in layout.used]
        for name in spare if layout.like is None else ():
            labels = pd.Series(table.labels(name)[records["row"]], index=records.index)
            shown = labels.groupby([records["culture"], records["time"]]).nunique()
            # A treatment divides the harvests of most times in the same way.
            if labels.nunique() > 1 and (shown == labels.nunique()).mean() > 0.5:
                problem = f"{table.name}: the harvests of one time are not all replicates."
                raise explain_repeats(table, layout, records, (name,), problem)
        records = chain_harvests(table, layout, records)
    return without_repeats(table, layout, before_transfers(table, records))


def require_change(
    table: Table, layout: Layout, records: pd.DataFrame, cultures: Mapping[int, Culture]
) -> None:
    if cultures:
        return
    identified, hints = "", []
    if layout.culture:
        identified = f" Cultures were told apart by {listing(layout.culture)}."
        hints = [Hint("If each is a replicate, harvested at its time", harvested=True)]
        # A line that moves to a fresh tube at each census is still one culture.
        if len(line := separators(table, layout, records, ["time", "species"])) == 1:
            hints = [Hint(f"If each {quoted(line[0])} is one culture", culture=line)]
    raise Question(
        f"{table.name}: no culture was counted at two times or more, so there is no change "
        f"to fit.{identified} Check --time and --culture, or give --harvested.",
        *hints,
    )


def refuse_split_times(table: Table, layout: Layout, records: pd.DataFrame, times: Times) -> None:
    """A month is no time by itself if the year beside it changes."""
    unit = times.unit or time_unit(layout.time)
    if times.origin is not None or unit not in _RISING_UNITS:
        return
    coarser = _RISING_UNITS[_RISING_UNITS.index(unit) + 1 :] if unit else ["year"]
    for name, column in table.columns.items():
        if name in layout.used or not is_time(name) or time_unit(name) not in coarser:
            continue
        outer = column.readings.point[table.codes(name)[records["row"]], 0]
        spans = records.groupby(["culture", outer])["time"].agg(["min", "max"])
        back = spans["min"] <= spans.groupby(level=0)["max"].shift()
        if back.any():
            culture, value = back.idxmax()
            row = records["row"][(records["culture"] == culture) & (outer == value)].iloc[0]
            raise Question(
                f"{table.name}, {table.line(row)}: {quoted(layout.time)} starts again where "
                f"{quoted(name)} changes. If the two together give the time, {ONE_TIME_COLUMN}. "
                f"If each {quoted(name)} is a culture of its own, give "
                f"{flag('culture', *layout.culture, name)}."
            )


def check_order(table: Table, layout: Layout, records: pd.DataFrame, times: Times) -> None:
    """Ask where sorting would put January before the November that it followed; else note it."""
    keys = ["culture", "species"]
    falls = records.groupby(keys)["time"].diff() < 0
    if not falls.any():
        return
    unit = times.unit or time_unit(layout.time)
    if times.origin is None and unit in _PERIODS:
        once = falls.groupby([records[key] for key in keys]).transform("sum") == 1
        for _, run in records[once].groupby(keys):
            if _wraps(run["time"].to_numpy(), _PERIODS[unit]):
                row = run["row"][falls[run.index]].iloc[0]
                raise Question(
                    f"{table.name}, {table.line(row)}, column {quoted(layout.time)}: the time "
                    f"falls from {run['time'].max():g} to {run['time'].min():g}. Does a calendar "
                    f"or clock start again here? Then {ONE_TIME_COLUMN}. If the rows are only out "
                    "of order, sort them by time."
                )
    rows = table.some_rows(records["row"][falls].unique())
    table.note(f"Times were out of order in {rows}, so the rows were sorted.", "times-sorted")


def _wraps(times: Array, periods: tuple[int, ...]) -> bool:
    """Times with one fall, which would be an ordinary step on a dial of one of these sizes."""
    if len(times) < 3 or times[-1] >= times[0] or times.min() < 0:
        return False
    steps = np.diff(times)
    return any(
        times.max() <= period and 0 < period + steps.min() <= 2 * steps.max()
        for period in periods
        if times.min() > 0 or period == 24  # only a clock has a zero
    )
