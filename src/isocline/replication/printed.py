"""The paper's data: set out for reading, and what arithmetic alone says of them."""

import numpy as np
import pandas as pd

from isocline.replication.sources import data_table, published

# Each of three printed numbers may be half a unit off.
SLACK = 1.5
_NUMERALS = {4: "IV", 5: "V", 6: "VI", 7: "VII"}


def printed_table(number: int) -> pd.DataFrame:
    """Table 4, 5, 6 or 7, with each mean beside its standard error."""
    table = data_table(number).dropna(subset="total")
    for name in ("survivors", "recruits", "total"):
        errors = table.pop(f"{name}_se")
        table[name] = [f"{mean:g} ± {se:g}" for mean, se in zip(table[name], errors, strict=True)]
    return table.reset_index(drop=True)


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


def pair_coefficients() -> pd.DataFrame:
    """The competition coefficients that each pair's capacities and equilibrium in Table I imply.

    The product's standard error is by the delta method, with the four means taken as independent.
    """
    rows = {}
    for pair, both in data_table(1).groupby("pair"):
        alone, together = both["alone"].to_numpy(), both["together"].to_numpy()
        alpha = (alone - together) / together[::-1]
        slopes = [
            both["alone_se"] / (alone - together),
            both["together_se"] * alone / (together * (alone - together)),
        ]
        rows[pair] = {
            "species 1": _name(both.iloc[0]),
            "species 2": _name(both.iloc[1]),
            "α₁₂": alpha[0],
            "α₂₁": alpha[1],
            "product": alpha.prod(),
            "se": alpha.prod() * np.linalg.norm(slopes),
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("pair")
    return table.assign(
        printed=published("ayala1973_table1_products", as_text=True)["product"].to_numpy()
    )


def _name(row: pd.Series) -> str:
    return " ".join(row[["species", "strain"]].dropna())
