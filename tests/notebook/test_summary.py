"""The answer, its table and the methods paragraph must follow from the fits and the options."""

import re

import numpy as np
import pandas as pd
import pytest

import isocline
from isocline.fitting import Groups
from isocline.notebook import narrate, tabulate


@pytest.fixture(scope="module")
def pair(contest):
    pots = isocline.read(contest((0.5, 0.25), noise=0.001))
    fits = isocline.Comparison(isocline.compare("lotka-volterra", pots, step="both").fits)
    return fits, fits.best.bootstrap(200).intervals()


def answer(pair, shares):
    fits, intervals = pair
    return narrate.answer(fits, pd.DataFrame(shares, index=["average"]), intervals)


@pytest.mark.parametrize(
    ("shares", "headline"),
    [
        ({"coexistence": 0.96, "a wins": 0.04}, "In the long run, *a* and *b* coexist."),
        ({"b wins": 0.99}, "In the long run, *b* drives out *a*."),
        ({"coexistence": 0.94, "a wins": 0.06}, "Most likely *a* and *b* coexist, but"),
        ({"coexistence": 0.6, "a wins": 0.4}, "The data cannot tell"),
        ({"undetermined": 1.0}, "The data cannot tell"),
        ({"refit failed": 0.97, "coexistence": 0.03}, "The data cannot tell"),
        ({"coexistence": np.nan}, "The data cannot tell"),
    ],
)
def test_the_headline_is_as_sure_as_the_probability(pair, shares, headline):
    assert answer(pair, shares).startswith(f"**{headline}")


def test_densities_are_given_only_for_the_outcome_that_is_likely(pair):
    # With K = 80 and alphas of 0.5 and 0.25, the equilibrium is (45.7, 68.6).
    found = re.search(r"about ([\d.]+) for \*a\* and ([\d.]+)", answer(pair, {"coexistence": 1.0}))
    assert [float(each) for each in found.groups()] == pytest.approx([45.7, 68.6], rel=0.02)
    assert "On its own, *b* settles at a density of about 80" in answer(pair, {"b wins": 1.0})
    assert "about" not in answer(pair, {"coexistence": 0.5, "b wins": 0.5}).split("\n")[0]


def test_a_density_that_is_hardly_known_is_not_quoted(pair):
    text = answer((pair[0], pair[1].assign(high=np.inf)), {"coexistence": 1.0})
    assert "say little about the densities" in text


def test_a_fit_that_is_worse_than_none_gives_no_headline(pair, monkeypatch):
    monkeypatch.setattr(isocline.Fit, "r2", {"a": 0.9, "b": -0.2})
    anew = isocline.Comparison([isocline.Fit.of(pair[0].best)])
    assert answer((anew, pair[1]), {"coexistence": 1.0}).startswith("**The data cannot tell what")


def test_the_doubts_hold_the_notes_and_what_bears_on_the_answer(flies):
    fits = isocline.compare(["theta"], flies)
    assert any("ridge" in each for each in fits.best.warnings)
    text = narrate.answer(fits, fits.outcome_probabilities(), fits.intervals(), ["Try ricker."])
    assert "- Try Ricker." in text
    assert text.count("Lack of fit") == 1
    assert "ridge" not in text


def test_a_failed_refit_is_not_an_outcome(pair):
    text = answer(pair, {"coexistence": 0.9, "refit failed": 0.1})
    assert "probability of coexistence is 90%" in text
    assert "10% failed" in text


def test_the_table_holds_densities_and_no_raw_parameter(pair):
    table = tabulate.summary(pair[1], pair[0].best.experiment.units)
    estimates = table.map(lambda text: float(text.split()[0]))
    np.testing.assert_allclose(estimates, [[80, 45.7, 0.2], [80, 68.6, 0.3]], rtol=0.03)


def test_a_best_model_that_predicts_badly_does_not_lead_unremarked(fits):
    errors = {fit.name: {"willistoni": 1.0, "pseudoobscura": 1.0} for fit in fits}
    assert "disagree" not in narrate.ranking(fits, errors)
    errors[fits.best.name]["willistoni"] = 3.0
    assert narrate.ranking(fits, errors).startswith("**The two checks disagree")


def test_r_is_not_called_growth_where_theta_is_negative(simulate, fits):
    table = simulate(lambda n, m, own: n * (1 - 0.5 * (1 - (n / 60) ** -0.5) - 0.001 * m))
    assert "θ is negative" in tabulate.meanings(isocline.fit("theta", isocline.read(table)))
    assert "negative" not in tabulate.meanings(fits["theta"])


def methods(data, **options):
    study = isocline.load_study(data, **options)
    fits = isocline.compare(isocline.models_for(study), study.experiment, **study.method)
    return narrate.methods_paragraph(study, fits, fits.best.bootstrap(**study.resampling))


def test_the_methods_follow_the_options_and_cite_only_what_they_use():
    data = isocline.example("response.csv")
    text, bibtex = methods(data, models="ricker", error="sqrt", resamples=60, seed=7)
    assert all(words in text for words in ("Ricker", "60 ", "seed 7"))
    assert "square-root scale" in text
    assert re.findall(r"@\w+\{(\w+)", bibtex) == ["isocline"]
    text, bibtex = methods(data, models="ricker,theta", resamples=60)
    assert "Hurvich & Tsai 1989" in text
    assert {"ayala1973", "hurvich1989"} <= set(re.findall(r"@\w+\{(\w+)", bibtex))
    assert bibtex.count("{") == bibtex.count("}")
    assert "integrating" not in text
    assert "both as a difference equation" in methods(data, models="theta", step="both")[0]


def test_the_methods_name_the_integrated_models_if_not_all_were(flies, fits):
    some = isocline.Comparison([*fits, isocline.fit("lotka-volterra", flies, step="integrated")])
    text, _ = narrate.methods_paragraph(isocline.load_study(), some, some.best.bootstrap(40))
    assert "Some (Lotka–Volterra) were also fitted by integrating" in text


@pytest.mark.parametrize(("noise", "filtered"), [("both", True), ("counts", False)])
def test_the_methods_name_a_filter_only_if_there_was_one(noise, filtered):
    text, _ = methods(isocline.example("series.csv"), models="lotka-volterra", noise=noise)
    assert ("Kalman" in text) == filtered


def test_the_cost_of_competitors_is_that_of_the_true_model(simulate):
    table = simulate(lambda n, m, own: 10 * n / (1 + 0.1 * n + 0.05 * m), noise=0.002)
    fit = isocline.fit("beverton-holt", isocline.read(table, final_unit="g"))
    row = tabulate.crowding(fit.bootstrap(100)).loc["a"]
    assert (row["own start"], row["competitors"]) == (5, "0 or 100")
    found = [float(text.split()[0]) for text in row.iloc[2:]]
    assert found == pytest.approx([50 / 1.5, 50 / 6.5, 100 * (1 - 1.5 / 6.5)], rel=0.02)


@pytest.mark.parametrize(
    ("alpha", "opening"), [(0.5, "no clear difference"), (1.2, "groups differ")]
)
def test_groups_open_with_the_overall_test(contest, alpha, opening):
    tables = {"x": contest((0.5, 0.5), noise=0.02), "y": contest((alpha, 0.5), noise=0.02, seed=1)}
    each = {
        name: isocline.compare(["lotka-volterra"], isocline.read(table), error="log")
        for name, table in tables.items()
    }
    text = narrate.group_differences(Groups(each, 100))
    assert opening in text.split("**")[1]
    assert ("*a* has a lower" in text) == (alpha > 1)


def test_a_series_is_told_with_its_record_its_forecast_and_the_methods_behind_them():
    study = isocline.load_study(
        isocline.example("paramecium.toml"), models="lotka-volterra,theta", resamples=200
    )
    results = isocline.analyse(study)
    fits, (answer, check, *_) = results.comparison, narrate.verdict(results).split("\n\n")
    assert "*caudatum* kept falling" in answer.partition("**")[0]
    assert f"{results.verdict.backtest.no_change:.2f}" in check
    text, _ = narrate.methods_paragraph(study, fits, fits.best.bootstrap(200))
    assert all(words in text for words in ("weak priors", "late trend", "no change"))
    assert "Akaike" not in text


def test_the_methods_claim_no_prior_where_there_is_no_long_run():
    text, _ = methods(isocline.example("response.csv"), models="ricker,hassell", final_unit="g")
    assert "prior" not in text and "outcome" not in text


def test_the_ranking_names_the_lowest_aicc_even_if_another_fit_leads(fits, monkeypatch):
    lowest = min(fits, key=lambda fit: fit.aicc)
    support = {fit.name: float(fit.name == "theta") for fit in fits}
    monkeypatch.setattr(isocline.Comparison, "support", support)
    other = isocline.Comparison(fits.fits)
    assert other.best.name == "theta" != lowest.name
    assert f"AICc favours {narrate.model_name(lowest)}" in narrate.ranking(other)
    assert "the theta model (over 99%)" in narrate.support(other)
