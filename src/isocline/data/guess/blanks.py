"""Ask about the medium's own reading, and about readings that fall below it."""

import re

import numpy as np
import pandas as pd

from isocline.data.files.table import Table
from isocline.data.hints import Hint, Question
from isocline.data.layout import Layout
from isocline.data.options.catalogue import Options
from isocline.data.reshape.detection import GIVE_LIMIT
from isocline.data.reshape.measurements import are_faint
from isocline.data.wording import listing, quoted

_BLANK = re.compile(
    r"(?i)(.*[\W_])?(blanks?|blk|medi(um|a)[ _]only|no[ _]cells|uninoculated)([\W_\d].*)?"
)


def ask_about_negatives(table: Table, layout: Layout, options: Options) -> None:
    for column in layout.counts if "detection_limit" not in options else ():
        values = table.glance(column)
        faint = are_faint(values)
        if faint.any():
            case = "If negative readings are noise around a blank (the true limit may be higher)"
            raise Question(
                f"{table.place(faint, column)} is below the limit of detection. {GIVE_LIMIT}",
                Hint(case, detection_limit=float(f"{-values[faint].min():.1g}")),
            )


def ask_about_blanks(table: Table, layout: Layout, options: Options) -> None:
    """A medium's reading that is left in the counts passes for slow growth when rare."""
    if layout.design != "series" or "blank" in options:
        return
    whole, measured = table.whole(), layout.total or layout.counts[0]
    values = table.columns[measured].numbers[whole.codes(measured)]
    for name, column in table.columns.items():
        labels = [] if column.looks_numeric else list(filter(_BLANK.fullmatch, whole.values(name)))
        rows = np.isin(whole.labels(name), labels) if labels else np.zeros(len(whole), dtype=bool)
        level, rest = pd.Series(values[rows]).median(), pd.Series(values[~rows])
        # Blanks that read next to nothing, or more than the cultures do, were subtracted already.
        if 0.01 * rest.max() < level < 2 * rest[rest != 0].quantile(0.05):
            raise Question(
                f"{table.name}: the rows with {listing(labels, 3)} in {quoted(name)} read about "
                f"{level:.3g}. Is that the medium's own reading, which is in every culture's too?",
                Hint("If so, to subtract it", blank=f"{name}={','.join(labels)}"),
                Hint("If they are cultures like the rest", blank=0),
            )
