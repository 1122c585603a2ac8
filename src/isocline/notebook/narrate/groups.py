"""Sentences about the differences between groups."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from isocline.estimators.quantities import CAPACITY, EQUILIBRIUM, INVASION, PAIR
from isocline.figures.names import symbol
from isocline.fitting.method import BY_PAIRS
from isocline.judging.checks.unused_columns import blocks_within_groups
from isocline.notebook.narrate.phrases import MARKDOWN, bullets, model_name, remark
from isocline.notebook.text import escape, italic, listed
from isocline.policy import SIGNIFICANT
from isocline.results.groups import Groups

# These mean the same under every model, so they are named in preference to its parameters.
_MEANINGFUL = (CAPACITY, EQUILIBRIUM, INVASION)
_MOST_LINES = 6


def overall_difference(
    test: Mapping[str, float] | None, comparisons: Mapping[str, Any] | None = None
) -> str:
    """The verdict of one test of whether groups differ.

    `test` is from `group_test`. Given the `comparisons` by group, the verdict is withheld if a
    column of blocks was ignored.
    """
    fits = [each.best for each in (comparisons or {}).values() if each.fits]
    at_stake = test is not None and not test["p"] >= SIGNIFICANT
    return MARKDOWN.difference(test, list(blocks_within_groups(fits)) if at_stake else [])


def group_differences(groups: Groups) -> str:
    """Whether the groups differ at all, by one overall test, and if so in what."""
    if len(groups.fits) < 2:
        return "No one model could be fitted to two or more groups, so they cannot be compared."
    opening, test = MARKDOWN.difference(groups.test(), groups.cautions), groups.test()
    if test and not test["p"] < SIGNIFICANT:
        return opening
    table, first = groups.differences(), next(iter(groups.fits))
    if groups.fits[first].method.estimator == BY_PAIRS:
        return f"{opening}\n\n{differences(table.assign(model=groups.fits[first].name))}"
    found = table[table["verdict"] == "differs"]
    opening += f"\n\nThey were compared under {model_name(groups.fits[first])}."
    if found.empty:
        return f"{opening} No single quantity clearly differs from that in “{escape(first)}”."
    if found["quantity"].isin(_MEANINGFUL).any():
        found = found[found["quantity"].isin(_MEANINGFUL)]
    return f"{opening} {_changes(found, first)}"


def differences(table: pd.DataFrame) -> str:
    """In what groups that were fitted by pairs differ.

    `table` is from `differences_by_group`.
    """
    if table.empty:
        return "No parameter is known in two groups."
    found, first = table[table["verdict"] == "differs"], table["against"].iloc[0]
    opening = f"Under the {remark(table['model'].iloc[0])} model"
    if found.empty:
        return f"{opening}, no single parameter clearly differs from that in “{escape(first)}”."
    return (
        f"{opening}, {len(found)} of {len(table)} parameters clearly differ. One in twenty would "
        "do so by chance. Here λ is a species' output without neighbours, *a* its effect on "
        f"itself and *b* another's on it. {_changes(found, first)}"
    )


def _changes(found: pd.DataFrame, first: str) -> str:
    lines = []
    for (group, name), rows in found.groupby(["group", "species"], sort=False):
        changes = listed(
            f"a {'higher' if row.low > 0 else 'lower'} {escape(symbol(row.quantity))}"
            for row in rows.itertuples()
        )
        who = "the pair" if name == PAIR else italic(name)
        lines.append(f"In “{escape(group)}”, {who} has {changes}.")
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = ["The table of differences has the rest."]
    return f"Compared with “{escape(first)}”:\n{bullets(lines)}"
