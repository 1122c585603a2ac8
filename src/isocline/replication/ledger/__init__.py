"""Every published number and claim beside ours, with a verdict computed by a stated rule."""

from collections.abc import Iterable

import pandas as pd

from isocline.replication.entries import (
    CONJECTURE,
    DIFFERS,
    OF_CLAIMS,
    OF_NUMBERS,
    UNEXPLAINED,
    Entry,
    mathematics,
)
from isocline.replication.ledger import (
    global_models,
    interactions,
    models,
    numbers,
    one_species,
    paper,
    schoener,
    textbooks,
)
from isocline.replication.ledger.refits import Refits

_NOTE = "Gilpin & Ayala 1976"


def ledger() -> pd.DataFrame:
    """Recompute every published number, and check every claim.

    Returns
    -------
    pandas.DataFrame
        A row for each: its `source`, `place` and `item`; what was `published`, and what is `ours`;
        the `verdict`, and the `cause` of a disagreement. A number also has `published_number`,
        `our_number`, the `allowance` for rounding, its kind of `quantity`, and for a t-value or
        an error its `number_as_in_1973`, by the inferred procedure. If it differs, its
        `explanation` is "shown", "conjecture" or "unexplained". A claim is `mathematical` if it
        is about equations and not organisms.
    """
    refits = Refits()
    first = [*numbers.of_the_paper(refits), *paper.claims(refits), *models.claims(refits)]
    sources: dict[str, Iterable[Entry]] = {
        "Ayala, Gilpin & Ehrenfeld 1973": first,
        "Gilpin & Ayala 1973": [*numbers.of_global_models(refits), *global_models.claims(refits)],
        _NOTE: schoener.claims(refits),
        "Wangersky 1978": mathematics([*one_species.claims(), *interactions.claims(refits)]),
        "Krebs (course notes)": textbooks.krebs(),
        "Neal (course notes)": textbooks.neal(),
    }
    return _frame(sources)


def schoener_ledger() -> pd.DataFrame:
    """Check the 1976 note alone."""
    return _frame({_NOTE: schoener.claims(Refits())})


def ledger_summary(rows: pd.DataFrame) -> pd.DataFrame:
    """Count the verdicts.

    `rows` are from `ledger`. Returns a row for each source and one for "all". Columns are verdicts,
    under "numbers" or "claims".
    """
    verdicts = [*OF_NUMBERS, *OF_CLAIMS]
    counts = pd.crosstab(rows["source"], rows["verdict"])
    counts = counts.reindex(index=rows["source"].unique(), columns=verdicts, fill_value=0)
    counts.loc["all"] = counts.sum()
    kinds = ["numbers" if verdict in OF_NUMBERS else "claims" for verdict in verdicts]
    return counts.set_axis(pd.MultiIndex.from_arrays([kinds, verdicts]), axis=1)


def _frame(sources: dict[str, Iterable[Entry]]) -> pd.DataFrame:
    return pd.DataFrame(
        {"source": source, **vars(each), "explanation": _explanation(each)}
        for source, entries in sources.items()
        for each in entries
    )


def _explanation(entry: Entry) -> str:
    if entry.verdict != DIFFERS:
        return ""
    if not entry.cause or entry.cause.startswith(UNEXPLAINED):
        return "unexplained"
    return "conjecture" if entry.cause.startswith(CONJECTURE) else "shown"
