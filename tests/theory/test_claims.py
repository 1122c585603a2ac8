"""The ledger's entries for the theory chapters."""

import pytest

from isocline.replication import entries, textbook
from isocline.replication.ledger import interactions, one_species, textbooks
from isocline.replication.ledger.refits import Refits
from isocline.theory import competitors


@pytest.fixture(scope="module")
def found():
    review = [*one_species.claims(), *interactions.claims(Refits())]
    # The two thresholds of the lag belong to chapter 6.
    review = [entry for entry in review if not entry.item.startswith("rτ at which")]
    return [*review, *textbooks.krebs(), *textbooks.neal()]


def items(found, verdict):
    return {entry.item for entry in found if entry.verdict == verdict}


def test_where_the_sources_and_the_calculation_part(found):
    assert items(found, entries.FAILS) == {"Self-limited prey with no lag", "One form of solution"}
    assert items(found, entries.SCAN) == {"Tilman: the limiting resource"}
    assert items(found, entries.UNCHECKABLE) == {
        "A random K and tests for periodicity",
        "A hyperbolic-tangent interaction",
        "Lags in communities",
        "Yeasts: the two estimates of the coefficients",
        "Yeasts: coexistence",
        "Yeasts, anaerobic: alcohol",
        "Paramecium: the effect of sampling",
    }
    assert any("Krebs's cases 3 and 4 are coexistence and founder" in each.ours for each in found)
    assert not items(found, entries.CLOSE) | items(found, entries.DIFFERS)


def test_entries_are_distinct_and_failures_have_causes(found):
    assert len({entry.item for entry in found}) == len(found)
    assert all(entry.cause for entry in found if entry.verdict == entries.FAILS)


def test_verdicts_follow_the_data(monkeypatch):
    read = textbook.printed

    def altered(name, **options):
        table = read(name, **options)
        if name == "pairs" and not options:
            table.loc["Grain beetles", "alpha"] = 2.35
        if name == "birch":
            table.loc[29.1, "r_Calandra"] = 0.1
        return table

    monkeypatch.setattr(textbook, "printed", altered)
    failed = items([*textbooks.krebs(), *textbooks.neal()], entries.FAILS)
    assert {"Grain beetles: the model's prediction", "Birch's beetles"} <= failed


def test_the_check_for_a_recovery_can_find_one():
    rivals = competitors("xy", K=100, r=(0.3, 0.2), alpha=(1.2, 1.2))
    assert not interactions._recovers(rivals.simulate([10, 10], 200))
    assert interactions._recovers(rivals.with_lags((2, 5)).simulate([10, 10], 200))
