"""Covariates, against truths that are simulated here with SciPy, and against a GLM."""

import json
import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.integrate import solve_ivp

import isocline
from isocline.cli import main
from isocline.fitting import Gradients, group_test
from isocline.notebook import narrate
from isocline.results.gradients import EITHER

STARTS = [each for each in product((0, 10, 40, 120), repeat=2) if any(each)]


def pots(seed=0, *, salt_on_growth=0.3, salt_on_rival=0.0, trays=0.0):
    """Ricker pots. Salt lowers A's lambda, or strengthens B's effect on it."""
    random, rows = np.random.default_rng(seed), []
    for tray in range(6):
        richness = random.lognormal(0, trays)
        for a, b in STARTS:
            salt = random.uniform(0, 4)
            factors = [
                12 * np.exp(-salt_on_growth * salt - 0.01 * a - (0.006 + salt_on_rival * salt) * b),
                6 * np.exp(-0.01 * b - 0.008 * a),
            ]
            finals = random.poisson(random.gamma(40, richness * np.multiply([a, b], factors) / 40))
            rows.append((f"t{tray}", salt, a, b, *finals))
    columns = ["tray", "salt", "initial_A", "initial_B", "final_A", "final_B"]
    return pd.DataFrame(rows, columns=columns)


def ricker(table, **options):
    data = isocline.read(table, covariate="salt", **options)
    return isocline.compare("ricker", data, error="negative-binomial")


def test_a_map_with_a_covariate_is_the_glm():
    table = pots(salt_on_rival=0.002)
    fit = ricker(table, at="salt=1").best
    rows = table[table["initial_A"] > 0]
    terms = np.column_stack([np.ones(len(rows)), rows["initial_A"], rows["initial_B"]])
    design = np.hstack([terms, terms * (rows[["salt"]].to_numpy() - 1)])
    family = sm.families.NegativeBinomial(alpha=1 / fit.parts[0].problem.likelihood.size[0])
    glm = sm.GLM(rows["final_A"].to_numpy(), design, family, exposure=rows["initial_A"]).fit()
    expected = [np.exp(glm.params[0]), -glm.params[1], -glm.params[2]]
    np.testing.assert_allclose(fit.parameters.loc["A", "estimate"], expected, rtol=1e-4)


def test_at_changes_what_is_reported_and_not_the_fit():
    low, high = (ricker(pots(), at={"salt": value}) for value in (0, 4))
    assert low.best.log_likelihood == pytest.approx(high.best.log_likelihood, abs=1e-4)
    assert (low.best.outcome, high.best.outcome) == ("A wins", "coexistence")
    ends = Gradients(low).estimates("salt")["estimate"].xs("A").xs("lambda")
    there = ricker(pots(), at={"salt": ends.index[-1]}).best.parameters.loc[("A", "lambda")]
    assert ends.iloc[-1] == pytest.approx(there["estimate"], rel=1e-4)


@pytest.mark.parametrize(
    ("truth", "matters"),
    [
        ({}, ["growth"]),
        ({"salt_on_growth": 0, "salt_on_rival": 0.002}, ["competition"]),
        ({"salt_on_growth": 0}, []),
    ],
)
@pytest.mark.parametrize("pairwise", [False, True])
def test_the_tests_find_what_the_covariate_acts_on(truth, matters, pairwise):
    data = isocline.read(pots(1, trays=0.2, **truth), covariate="salt", block="tray")
    choices = {"interactions": "competitive"} if pairwise else {}
    fits = isocline.compare("ricker", data, error="negative-binomial", **choices)
    p = Gradients(fits).tests().loc["salt", "p"].drop(EITHER)
    assert list(p.index[p < 0.01]) == matters


@pytest.mark.parametrize("pairwise", [False, True])
def test_a_covariate_of_whole_blocks_is_tested_against_the_blocks(pairwise):
    table = pots(3, salt_on_growth=0, trays=0.4)
    means = table.groupby("tray")[["final_A", "final_B"]].sum().sum(axis=1)
    # Chosen to go with the trays' chance differences, as one covariate in twenty would.
    table["side"] = table["tray"].map(means.rank().isin([2, 4, 6]).map({True: "n", False: "s"}))
    choices = {"error": "negative-binomial"} | ({"interactions": "competitive"} if pairwise else {})
    naive, honest = (
        Gradients(
            isocline.compare("ricker", isocline.read(table, covariate="side", **b), **choices)
        )
        .tests()
        .loc[("side", "growth")]
        for b in ({}, {"block": "tray"})
    )
    assert naive["p"] < 0.05 < honest["p"] and honest["residual df"] < naive["residual df"] / 3


def test_the_outcome_changes_along_the_gradient():
    shares = Gradients(ricker(pots()), 200).outcome_probabilities("salt").droplevel(0)
    # A wins while log(lambda) > log(6) / 0.8, which is below a salt of 0.82.
    assert shares.iloc[0].idxmax() == "A wins" and shares.iloc[3]["coexistence"] > 0.95
    np.testing.assert_allclose(shares.sum(axis=1), 1)


def flasks(noise, seed=0):
    """Lotka-Volterra, in which rich medium doubles A's capacity and so changes the winner."""
    random, rows = np.random.default_rng(seed), []
    for number, (medium, start) in enumerate(
        product(["poor", "rich"], [(10, 0), (0, 10), (10, 10)] * 2)
    ):
        capacity = np.array([200 if medium == "poor" else 400, 300])
        path = solve_ivp(
            lambda _, n, k=capacity: 0.7 * n * (1 - (n + 0.9 * n[::-1]) / k),
            (0, 16), start, t_eval=np.arange(17), rtol=1e-9,
        )  # fmt: skip
        counts = path.y * random.lognormal(0, noise, path.y.shape)
        rows += [(f"f{number}", medium, t, *n) for t, n in zip(path.t, counts.T, strict=True)]
    return pd.DataFrame(rows, columns=["culture", "medium", "day", "A", "B"])


@pytest.mark.parametrize("noise", ["both", "counts"])
def test_a_category_in_a_series(noise):
    data = isocline.read(flasks(0.05), covariate="medium", at="medium=rich")
    fits = isocline.compare("lotka-volterra", data, noise=noise)
    assert fits.best.outcome == "A wins"
    gradients = Gradients(pickle.loads(pickle.dumps(fits)), 100)
    capacities = gradients.estimates("medium")["estimate"].xs("A").xs("K")
    assert capacities.to_dict() == pytest.approx({"poor": 200, "rich": 400}, rel=0.03)
    likeliest = gradients.outcome_probabilities("medium").droplevel(0).idxmax(axis=1)
    assert likeliest.to_dict() == {"poor": "B wins", "rich": "A wins"}
    assert gradients.tests().loc[("medium", "competition"), "p"] < 1e-6


def test_an_integrated_flow_takes_a_covariate():
    days = flasks(0.03).groupby("culture")[["A", "B"]]
    steps = pd.concat(
        [days.shift(0).add_prefix("initial_"), days.shift(-2).add_prefix("final_")], axis=1
    )
    steps = steps.assign(medium=flasks(0.03)["medium"]).dropna()
    data = isocline.read(steps, covariate="medium", dt=2)
    fit = isocline.fit("lotka-volterra", data, step="integrated")
    assert fit.parameters.loc[("A", "K"), "estimate"] == pytest.approx(200, rel=0.05)


def test_names_are_never_evaluated(tmp_path, capsys):
    name, table = "__import__('os').getcwd() + I(x)", pots()
    table[name] = np.where(table.pop("salt") > 2, "exit(1)", "Q('x')")
    table.to_csv(path := tmp_path / "pots.csv", index=False)
    words = ["--model", "ricker", "--covariate", name, "--json", "--resamples", "40"]
    assert main(["fit", str(path), *words]) == 0
    record = json.loads(capsys.readouterr().out)["covariates"][name]
    assert {point["value"] for point in record["gradient"]} == {"exit(1)", "Q('x')"}


@pytest.mark.parametrize(("effect", "differ"), [(0.0, False), (0.2, True)])
def test_groups_fitted_by_pairs_have_one_overall_test(effect, differ):
    table = pots(2, salt_on_growth=effect)
    study = isocline.load_study(
        table.assign(salt=table["salt"] > 2), by="salt", interactions="competitive",
        models="ricker", error="negative-binomial",
    )  # fmt: skip
    test = group_test(isocline.fitting.pairwise_comparisons(study))
    assert (test["p"] < 0.05) == differ and 5 < test["df"] <= 6


def test_a_clear_effect_is_told_though_another_could_not_be_tested():
    roles = ["growth or competition", "growth", "competition"]
    tests = pd.DataFrame(
        {"p": [np.nan, 1e-6, np.nan]}, pd.MultiIndex.from_product([["salt"], roles])
    )
    assert "salt on growth is clear" in narrate.covariate_effect("salt", tests, pd.DataFrame())
