"""Every published number and claim beside ours, with a verdict computed by a stated rule."""

from collections.abc import Iterable
from dataclasses import asdict

import pandas as pd

from isocline.replication import claims_theory
from isocline.replication.entries import (
    CONJECTURE,
    DIFFERS,
    OF_CLAIMS,
    OF_NUMBERS,
    UNEXPLAINED,
    Entry,
    mathematics,
)
from isocline.replication.ledger.claims_global_models import global_models_claims
from isocline.replication.ledger.claims_lags import lag_claims
from isocline.replication.ledger.claims_models import model_claims
from isocline.replication.ledger.claims_paper import paper_claims
from isocline.replication.ledger.claims_schoener import schoener_claims
from isocline.replication.ledger.figure import ledger_figure
from isocline.replication.ledger.numbers import numbers
from isocline.replication.ledger.refits import Refits

__all__ = ["ledger", "ledger_figure", "ledger_summary", "schoener_ledger"]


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
    entries = [
        *numbers(refits),
        *paper_claims(refits),
        *model_claims(refits),
        *global_models_claims(refits),
        *schoener_claims(),
        *mathematics(lag_claims()),
        *claims_theory.claims(),
    ]
    order = list(dict.fromkeys(entry.source for entry in entries))
    return _frame(sorted(entries, key=lambda entry: order.index(entry.source)))


def schoener_ledger() -> pd.DataFrame:
    """Check the 1976 note alone."""
    return _frame(schoener_claims())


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


def _frame(entries: Iterable[Entry]) -> pd.DataFrame:
    return pd.DataFrame(asdict(each) | {"explanation": _explanation(each)} for each in entries)


def _explanation(entry: Entry) -> str:
    if entry.verdict != DIFFERS:
        return ""
    if not entry.cause or entry.cause.startswith(UNEXPLAINED):
        return "unexplained"
    return "conjecture" if entry.cause.startswith(CONJECTURE) else "shown"
