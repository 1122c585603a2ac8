"""The reading of the medium alone, which is in every optical density."""

from dataclasses import replace

import numpy as np
import pandas as pd

from isocline.data.experiment import Mask
from isocline.data.files.conditions import rows_named
from isocline.data.files.table import Table
from isocline.data.layout import Layout
from isocline.data.options.catalogue import Options
from isocline.data.reshape.cells import column_of
from isocline.data.wording import quoted


def blank_rows(table: Table, options: Options) -> Mask:
    blank = options.get("blank")
    return rows_named(table, [blank] if isinstance(blank, str) else [], "blank")


def without_blank(table: Table, layout: Layout, options: Options) -> Table:
    """The table with the option `blank` subtracted from what was measured."""
    if not options.get("blank"):
        return table
    whole, blanks, columns = table.whole(), blank_rows(table.whole(), options), dict(table.columns)
    # A plate or a medium that was chosen has its own blanks, if it has any.
    for name in sorted(layout.filters):
        own = blanks & np.isin(whole.labels(name), table.values(name))
        blanks = own if own.any() else blanks
    for name in (layout.total,) if layout.total else layout.counts:
        readings = whole.take(blanks).numbers(name) if blanks.any() else [options["blank"]]
        level, values = pd.Series(readings).mean(), table.numbers(name)
        # An exact 0 is no reading: it says that the species was absent.
        table.refuse(
            (values != 0) & np.isfinite(values) & ~(values > level / 2),
            name,
            f"is far below the blank, {level:.4g}. Check --blank: was it subtracted already?",
        )
        columns[name] = column_of(table, np.where(values == 0, 0, values - level).round(12))
        table.note(f"A blank of {level:.4g} was subtracted from {quoted(name)}.", "blank")
        if abs(level - pd.Series(readings).median()) > 0.1 * level:
            table.note(
                f"Warning: the blanks in {quoted(name)} read up to {np.nanmax(readings):.3g}. Did "
                "something grow in one? Give the medium's true reading with --blank X.",
                "uneven-blanks",
                "doubt",
            )
    return replace(table, columns=columns)
