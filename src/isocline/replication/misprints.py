"""Checks that the printed tables must pass, whatever the flies did."""

import pandas as pd

from isocline.replication.sources import data_table

# Each of three printed numbers may be half a unit off.
SLACK = 1.5
_NUMERALS = {4: "IV", 5: "V", 6: "VI", 7: "VII"}


def misprints() -> pd.DataFrame:
    """The entries of Tables IV to VII that arithmetic rules out.

    A total is survivors plus recruits. Its standard error lies between the difference and the sum
    of theirs, however the two are correlated.
    """
    found = []
    for table, numeral in _NUMERALS.items():
        for row in data_table(table).dropna(subset="total").itertuples(index=False):
            parts, errors = row.survivors + row.recruits, (row.survivors_se, row.recruits_se)
            least, most = abs(errors[0] - errors[1]), sum(errors)
            place = (numeral, row[0], row.species)
            if abs(parts - row.total) > SLACK:
                sum_text = f"{row.survivors:g} + {row.recruits:g} = {parts:g}"
                found.append((*place, "total", row.total, sum_text))
            if not least - SLACK <= row.total_se <= most + SLACK:
                found.append((*place, "its standard error", row.total_se, f"{least:g} to {most:g}"))
    return pd.DataFrame(found, columns=["table", "row", "species", "entry", "printed", "possible"])
