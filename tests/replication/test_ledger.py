from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import isocline
from isocline.models import AYALA
from isocline.replication import drosophila, sources
from isocline.replication.entries import OF_CLAIMS, claim, value
from isocline.replication.ledger import numbers
from isocline.replication.ledger.refits import Refits

README = Path(__file__).parents[2] / "README.md"


@pytest.fixture(scope="module")
def ledger():
    return drosophila.ledger()


def rows(ledger, pattern):
    found = ledger[(ledger["item"] + ": " + ledger["published"]).str.match(pattern)]
    assert len(found)
    return found


@pytest.mark.parametrize(
    ("printed", "ours", "spread", "quantity", "verdict"),
    [
        ("1.50", 1.504, 0, "other", "within rounding"),
        ("1.50", 1.506, 0, "other", "close"),
        ("1.50", 1.52, 0.02, "other", "within rounding"),
        ("-1.50", -1.64, 0, "other", "close"),
        ("1.50", 1.66, 0, "other", "differs"),
        ("0.900", 0.912, 0, "R²", "differs"),
        ("700", float("nan"), 0, "other", "differs"),
    ],
)
def test_the_rule(printed, ours, spread, quantity, verdict):
    assert value("", "", printed, ours, spread=spread, quantity=quantity).verdict == verdict


@pytest.mark.parametrize(
    ("holds", "verdict"), [(True, "holds"), (False, "not reproduced"), (None, "not checkable")]
)
def test_only_a_failed_check_gets_the_verdict_for_failure(holds, verdict):
    entry = claim("", "", published="", ours="", holds=holds, otherwise="not reproduced")
    assert entry.verdict == verdict


def test_each_claim_is_placed_and_counted_once(ledger):
    claims = ledger[ledger["quantity"] == "claim"]
    assert (ledger["place"] != "").all()
    assert not claims.duplicated(["source", "item"]).any()
    doubted = claims["verdict"].isin(["does not hold", "not reproduced", "possibly the scan"])
    assert (claims.loc[doubted, "cause"] != "").all()


@pytest.mark.parametrize(
    ("file", "item", "columns"),
    [
        ("ayala1973_table1_products", r"Table I, pair \d: α12·", "product"),
        ("ayala1973_table8", "Table VIII, model", "r2|lowest_t"),
        ("ayala1973_table9", "Table IX, model", "r2|lowest_t"),
        ("ayala1973_table10", "Table X, model", "capacity|equilibrium|total"),
        ("gilpin_ayala1973_table1", "Table 1, model", "value|^se$"),
    ],
)
def test_every_printed_number_has_a_row(ledger, file, item, columns):
    printed = drosophila.published(file).filter(regex=columns).stack().dropna()
    assert sorted(rows(ledger, item)["published_number"].dropna()) == sorted(printed)


@pytest.mark.parametrize(
    ("pattern", "verdict"),
    [
        ("Totals and their errors", "possibly the scan"),
        ("Model B's predictions", "does not hold"),
        ("Table 1, model B: total error", "differs"),
        ("Table 1, model A, .*se of theta", "differs"),
        ("θ of the flies", "holds"),
        ("Significance in model 7", "does not hold"),
        ("A against B", "holds"),
        ("A ceiling on R²", "not checkable"),
        ("The estimates of I and C", "not reproduced"),
        ("Fitting a shared I", "not checkable"),
        ("Leaving out the weights", "not reproduced"),
        ("One food supply", "not checkable"),
        ("Least significant parameters", "not reproduced"),
        ("The best predictions", "not reproduced"),
        ("The points behind the t-values", "does not hold"),
        ("The power F", "holds"),
        ("The model without C", "holds"),
        ("rτ at which", "differs"),
    ],
)
def test_the_known_discrepancies_come_out(ledger, pattern, verdict):
    assert set(rows(ledger, pattern)["verdict"]) == {verdict}


@pytest.mark.parametrize(
    ("pattern", "explanation"),
    [
        ("Table IX, model [135],.*lowest t", "shown"),
        ("Table X, model 9", "conjecture"),
        ("Table X, model 8", "unexplained"),
        ("Table X, model 11,.*equilibrium", "unexplained"),
        ("Table 1, model A, .*se of theta", "unexplained"),
    ],
)
def test_a_cause_is_no_surer_than_its_evidence(ledger, pattern, explanation):
    assert set(rows(ledger, pattern).query("verdict == 'differs'")["explanation"]) == {explanation}


def test_the_printed_t_values_and_rounding(ledger):
    t = rows(ledger, "Table IX, model [13456],.*lowest t")
    assert (t["published_number"] / t["our_number"]).round(1).between(1.3, 1.6).all()
    r2 = rows(ledger, "Table IX, model ([1-6]|10|11),.*R²")
    assert (len(r2), (r2["verdict"] == "within rounding").sum()) == (16, 7)


def test_the_reduced_schoener_model_wins_only_without_weights(ledger):
    assert "0.915 and 0.968" in rows(ledger, "The model without C")["ours"].item()
    assert "against 0.880 and 0.848" in rows(ledger, "Leaving out the weights")["ours"].item()


def test_alpha_is_not_the_ratio_of_effects(ledger, fits):
    (point,) = fits["theta"].equilibria()
    at = np.array(list(point.densities.values()))
    between, within = fits["theta"].community.growth(at + 1e-3 * np.eye(2))[:, 1]
    assert f"{between / within:.2f} times" in rows(ledger, "α as niche overlap")["ours"].item()


def test_no_printed_result_enters_a_recomputed_number(ledger, monkeypatch):
    read = sources.published

    def doubled(name, *, as_text=False):
        table = read(name, as_text=as_text)
        for column in table.filter(regex="^(r2|lowest_t|value|se|product|total_error)$"):
            twice = 2 * pd.to_numeric(table[column])
            table[column] = twice.map("{:f}".format).replace("nan", "") if as_text else twice
        return table

    monkeypatch.setattr(sources, "published", doubled)
    refits = Refits()
    entries = [*numbers.of_the_paper(refits), *numbers.of_global_models(refits)]
    again = pd.DataFrame(map(asdict, entries)).set_index("item")
    before = ledger.set_index("item").loc[again.index]
    assert (again["published_number"] != before["published_number"]).mean() > 0.7
    for column in ("our_number", "number_as_in_1973"):
        pd.testing.assert_series_equal(again[column], before[column])


def test_the_readme_repeats_the_summary(ledger):
    readme = README.read_text(encoding="utf-8")
    errors = ledger["quantity"] == "t-value or error"
    results = (ledger["quantity"] != "claim") & ~errors
    for some in (ledger[errors], ledger[results]):
        near = some["verdict"].isin(["within rounding", "close"]).sum()
        why = [(some["explanation"] == e).sum() for e in ("shown", "conjecture", "unexplained")]
        assert f"| {len(some)} | {near} | {' | '.join(map(str, why))} |" in readme
    for _, some in ledger.query("quantity == 'claim'").groupby("mathematical"):
        counts = some["verdict"].value_counts().reindex(OF_CLAIMS, fill_value=0)
        assert f"| {' | '.join(map(str, counts))} |" in readme


def test_the_readme_on_integration_is_true(flies):
    both = isocline.compare(AYALA, flies, step="both")
    assert both["lotka-volterra (integrated)"].aicc == pytest.approx(both["theta"].aicc, abs=1)
    theta = both["theta (integrated)"]
    assert (
        theta.profile("pseudoobscura", "theta").high < 1 < theta.profile("willistoni", "theta").high
    )
    assert both.outcome_probabilities().loc["average", "coexistence"] > 0.9
