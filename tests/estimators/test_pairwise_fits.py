import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matplotlib import pyplot
from scipy.optimize import least_squares
from scipy.stats import ttest_ind

import isocline
from isocline import InputError, figures, read
from isocline.cli import main
from isocline.judging.checks.unused_columns import column_warnings
from isocline.notebook import narrate

BH = "beverton-holt"


def estimates(record, species):
    return [each["estimate"] for each in record["parameters"][species].values()]


def test_seeds_per_plant_match_the_independent_fit(case, fitted):
    (fit,) = fitted(case("per_plant.csv"), "--model", BH, "--resamples", 100)["fits"]
    assert estimates(fit, "rush") == pytest.approx([391.1, 0.3701, 0.2457], rel=3e-4)
    assert estimates(fit, "vetch") == pytest.approx([230.6, 0.4460, 0.4807], rel=3e-4)
    assert fit["log_likelihood"] == pytest.approx(-148.3975 - 127.7261, abs=1e-3)
    (pair,) = fit["pairs"]
    assert fit["outcome"] == pair["outcome"] == "rush wins"
    overlap = pair["niche_overlap"]
    assert overlap["interval"]["low"] < overlap["estimate"] < overlap["interval"]["high"]
    assert overlap["estimate"] == pytest.approx(0.846, abs=5e-4)


def test_the_seed_bank_changes_the_winner_and_the_simulation(case):
    data = read(case("per_plant.csv"), germination="rush=0.15,vetch=0.9", seed_survival=0.2)
    fit = pickle.loads(pickle.dumps(isocline.fit(BH, data)))
    assert fit.pairs(0)["fitness ratio"].item() == pytest.approx(0.508, abs=5e-4)
    assert fit.outcome == fit.community.outcome() == "vetch wins"
    final = fit.community.simulate([100, 1], 300).final
    assert final["rush"] < 1e-6 < 1 < final["vetch"]


@pytest.mark.parametrize("name", [BH, "hassell"])
@pytest.mark.parametrize("interactions", ["any", "competitive"])
def test_estimates_and_errors_match_scipy(meadow, name, interactions):
    table = meadow([[0.5, 0.2, -0.01], [0.1, 0.4, 0.2], [0.2, 0.2, 0.3]], 150, noise=0.05)
    rows = table[table.focal == "sp0"]
    counts, size = rows[["sp0", "sp1", "sp2"]].to_numpy(), 4 + (name == "hassell")

    def residuals(p):
        return np.log(p[0] / rows.seeds) - (p[4] if size == 5 else 1) * np.log1p(counts @ p[1:4])

    low = 0 if interactions == "competitive" else -np.inf
    peer = least_squares(
        residuals, [90, 0.4, 0.1, 0.01, 1][:size], bounds=(low, np.inf), ftol=1e-13
    )
    errors = np.sqrt(np.diag(np.linalg.inv(peer.jac.T @ peer.jac)) * 2 * peer.cost / (150 - size))
    ours = isocline.fit(name, read(table), interactions=interactions).parameters.loc["sp0"]
    assert ours["estimate"].tolist() == pytest.approx(peer.x, rel=1e-4, abs=1e-7)
    assert ours["se"].tolist() == pytest.approx(errors, rel=1e-3)
    assert (ours.loc["b[sp2]", "estimate"] < 0) == (interactions == "any")


def test_ricker_on_logs_has_the_intervals_of_linear_regression(meadow):
    table = meadow([[0.03, 0.02], [0.02, 0.03]], 200)
    rows = table[table.focal == "sp0"]
    peer = sm.OLS(np.log(rows.seeds), sm.add_constant(-rows[["sp0", "sp1"]])).fit(cov_type="HC2")
    ours = isocline.fit("ricker", read(table)).intervals(4000).loc["sp0"].iloc[1:]
    gaps = ours[["low", "high"]].to_numpy() - peer.conf_int().to_numpy()[1:]
    assert np.abs(gaps / peer.bse.to_numpy()[1:, None]).max() < 0.25


def test_a_pair_that_never_met_is_unknown_and_the_rest_is_fitted(case, fitted):
    (fit,) = fitted(case("unmet_pair.csv"), "--model", BH, "--resamples", 40)["fits"]
    assert estimates(fit, "dock")[3] is None and None not in estimates(fit, "sedge")
    unknown = [pair for pair in fit["pairs"] if not pair["known"]]
    assert [pair["species"] for pair in unknown] == [["dock", "sedge"]]
    assert unknown[0]["outcome_probabilities"] == {"undetermined": 1}
    table = pd.read_csv(case("unmet_pair.csv")).dropna(subset="final_dock")
    pair = isocline.fit(BH, read(table.filter(regex="dock|reed")))
    assert isinstance(pair, isocline.Fit)
    assert estimates(fit, "dock")[:3] == pytest.approx(pair.parameters["estimate"].tolist(), 1e-4)


def test_shrinkage_lends_a_value_but_no_outcome(meadow):
    table = meadow(np.full((4, 4), 0.1) + 0.3 * np.eye(4))
    table = table[(table.focal != "sp0") | (table.sp3 == 0)]
    fits = isocline.compare([BH], read(table))
    assert fits.best.parameters.loc[("sp0", "b[sp3]"), "estimate"] == pytest.approx(0.1, abs=0.07)
    verdicts = fits.pairs(100)["verdict"]
    assert (verdicts["sp0", "sp3"], verdicts["sp1", "sp2"]) == ("unknown", "coexistence")
    with pytest.raises(InputError, match="sp3 on sp0 is unknown"):
        fits.best.community_of("sp0", "sp3")


def test_shrinkage_follows_the_data(meadow):
    alike = np.full((8, 8), 0.1) + 0.2 * np.eye(8)
    unlike = np.tile([0.02, 0.6], (8, 4))
    errors = {}
    for name, truth in {"alike": alike, "unlike": unlike}.items():
        data = read(meadow(truth, 80, noise=0.1))
        for shrink in ("auto", "none"):
            found = isocline.fit(BH, data, shrink=shrink).at_estimate.effects[0]
            # The error that a species' effects share comes from lambda, and is not shrunk.
            gaps = (found - truth)[~np.eye(8, dtype=bool)].reshape(8, 7)
            errors[name, shrink] = gaps.std(axis=1).mean()
    assert errors["alike", "auto"] < 0.7 * errors["alike", "none"]
    assert errors["unlike", "auto"] < 1.2 * errors["unlike", "none"]


@pytest.mark.parametrize(
    ("effects", "best"), [(np.full((2, 2), 0.3), "one common"), (0.5 * np.eye(2), "pairwise")]
)
def test_the_true_structure_ranks_first(meadow, effects, best):
    table = isocline.fit(BH, read(meadow(effects, 60))).structures()
    assert table["ΔAICc"].idxmin() == best and table["held-out error"].idxmax() == "none"


def test_a_fixed_total_gives_no_number(meadow):
    table = meadow([[0.3, 0.1], [0.1, 0.3]])
    table["sp1"] = 30 - table["sp0"]
    fit = isocline.fit(BH, read(table))
    assert fit.parameters["estimate"].isna().all() and fit.outcome == "undetermined"
    assert fit.intervals(40)["low"].isna().all()
    assert "cannot be told apart" in fit.warnings[0]


def test_a_neighbour_beside_which_nothing_seeds_has_no_estimate(meadow):
    table = meadow([[0.3, 0.1], [0.1, 0.3]]).round()
    table.loc[(table.focal == "sp0") & (table.sp1 > 0), "seeds"] = 0
    found = isocline.fit(BH, read(table)).parameters["estimate"]
    assert found[found.isna()].index.tolist() == [("sp0", "b")]


def test_a_species_with_too_few_outcomes_is_left_out(meadow):
    fit = isocline.fit(BH, read(meadow(np.full((3, 3), 0.2)).iloc[:83]))
    assert list(fit.unfitted) == ["sp2"] and fit.pairs(40)["known"].tolist() == [True, False, False]


def test_thirty_species(meadow):
    fit = isocline.fit(BH, read(meadow(0.01 + np.eye(30), 50, noise=0.02)), shrink="none")
    assert len(fit.pairs(0)) == 435
    assert np.median(np.diag(fit.at_estimate.effects[0])) == pytest.approx(1, abs=0.1)
    with pytest.raises(InputError, match="limit is 30"):
        read(meadow(np.eye(31), 5))


def test_totals_give_the_same_fit_and_pairs_by_either_route(fitted):
    words = (isocline.example("response.csv"), "--model", BH, "--resamples", 0)
    (usual,), (held,) = (
        fitted(*words, *more)["fits"] for more in ([], ["--interactions", "competitive"])
    )
    assert estimates(held, "grass") == pytest.approx(estimates(usual, "grass"), rel=1e-4)
    assert held["log_likelihood"] == pytest.approx(usual["log_likelihood"])
    (first,), (second,) = usual["pairs"], held["pairs"]
    assert first["fitness_ratio"]["estimate"] == pytest.approx(
        second["fitness_ratio"]["estimate"], rel=1e-4
    )
    for name, rate in usual["derived"]["invasion_rate"].items():
        assert second["invasion_rate"][name]["estimate"] == pytest.approx(rate["estimate"], 1e-3)
    assert "Carroll" in usual["derived"]["fitness_ratio"]["definition"]


@pytest.mark.parametrize(
    ("name", "words", "message"),
    [
        ("neighbourhoods.csv", "--model theta", "Use beverton-holt, ricker, hassell"),
        ("neighbourhoods.csv", "--weights fitted", "no --weights"),
        ("neighbourhoods.csv", "--step integrated", "Leave out --step"),
        ("series.csv", "--interactions competitive", "one generation"),
        ("series.csv", "--germination 1 --seed-survival 0", "is a series"),
    ],
)
def test_choices_that_cannot_apply_are_refused(name, words, message, capsys):
    assert main(["fit", str(isocline.example(name)), *words.split()]) == 2
    assert message in capsys.readouterr().err


def test_the_figures_show_what_is_known():
    fit = isocline.fit(BH, read(isocline.example("neighbourhoods.toml")))
    heat = figures.coefficient_map(fit, 40).axes[0]
    assert np.argwhere(heat.images[0].get_array().mask).tolist() == [[3, 2]]
    plane = figures.coexistence_plane(fit, 40).axes[0]
    points = [line.get_xydata()[0] for line in plane.lines if line.get_marker() == "o"]
    pairs = fit.pairs(0).query("known")
    assert np.allclose(points, np.c_[1 - pairs["niche overlap"], pairs["fitness ratio"]])
    pyplot.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("words", ["neighbourhoods.toml", "groups.toml --interactions competitive"])
def test_the_report(words, tmp_path):
    name, *options = words.split()
    assert (
        main(["report", str(isocline.example(name)), *options, "--out", str(tmp_path / "r")]) == 0
    )
    chapters = {path.stem[3:] for path in tmp_path.rglob("[0-9]*.html")}
    by_group = ["pairs_by_group"] if options else []
    assert chapters == {"neighbours_and_pairs", "next_cultures", *by_group}


def test_groups_differ_where_the_truth_does(meadow):
    tables = [meadow([[0.3, 0.1], [0.1, 0.3]], 80, seed=k) for k in (0, 1)]
    tables[1].loc[tables[1]["focal"] == "sp1", "seeds"] *= 2
    groups = {
        name: isocline.compare("beverton-holt", isocline.read(each))
        for name, each in zip(("dry", "wet"), tables, strict=True)
    }
    table = isocline.fitting.differences_by_group(groups, 200)
    (found,) = table.query("verdict == 'differs'").itertuples()
    assert (found.species, found.quantity) == ("sp1", "lambda") and found.low < 100 < found.high
    assert "In “wet”, *sp1* has a higher λ" in narrate.differences(table)


def test_a_fit_that_leans_on_the_pole_is_warned_of(meadow):
    table = meadow([[0.3, 0.02], [0.1, 0.3]])
    assert "infinity" not in " ".join(isocline.fit(BH, read(table)).warnings)
    table.loc[0, ["sp0", "sp1", "seeds"]] = [0, 60, 5000]
    assert "output of sp0 most of the way to infinity" in " ".join(
        isocline.fit(BH, read(table), error="normal").warnings
    )


def test_hassells_map_shows_the_share_that_a_first_neighbour_takes(meadow):
    fit = isocline.fit("hassell", read(meadow([[0.3, 0.1], [0.1, 0.3]])))
    shown = figures.coefficient_map(fit, 40).axes[0].images[0].get_array()
    pyplot.close("all")
    truth = np.array([[0.3, 0.1], [0.1, 0.3]])
    np.testing.assert_allclose(shown, truth / (1 + truth), rtol=0.35)


def test_the_spread_of_blocks_is_printed(meadow, tmp_path, capsys):
    table = meadow([[0.3, 0.1], [0.1, 0.3]], individuals=120, noise=0.05)
    table["tray"] = table.index % 12
    effects = np.linspace(-0.8, 0.8, 12)
    table["seeds"] *= np.exp(effects[table["tray"]])
    table.to_csv(path := tmp_path / "trays.csv", index=False)
    spreads = isocline.fit(BH, read(path, block="tray")).block_spreads()
    assert spreads["tray: growth"].tolist() == pytest.approx([effects.std(ddof=1)] * 2, rel=0.25)
    assert (spreads["tray: competition"] < 0.15).all()
    assert (
        main(["fit", str(path), "--block=tray", f"--model={BH}", "--resamples=0", "--details"]) == 0
    )
    assert "How much the blocks differ" in capsys.readouterr().out
    assert len(isocline.fit(BH, read(table.drop(columns="tray"))).block_spreads()) == 0


@pytest.mark.parametrize("seed", range(4))
def test_shrinkage_finds_hassells_effects_where_they_are_very_unequal(seed):
    """With one coefficient for all neighbours, the best fit to these is a step."""
    random, effects = np.random.default_rng(seed), np.array([0.02, 0.8, 1, 2.3, 1.4, 0.01])
    kinds = np.tile(np.arange(6).repeat(22), 6)
    counts = np.eye(6)[kinds] * np.round(random.exponential(8 + 0.6 / effects[kinds]))[:, None]
    seeds = 1800 * (1 + counts @ effects) ** -0.7 * random.lognormal(0, 0.9, len(kinds))
    table = pd.DataFrame(counts, columns=list("abcdef"))
    data = read(table.assign(focal=np.repeat(list("abcdef"), 132), seeds=seeds))
    shrunk, free = (isocline.fit("hassell", data, shrink=each) for each in ("auto", "none"))
    assert shrunk.aicc < free.aicc + 12


def test_a_blank_is_not_a_level_of_an_unused_column(meadow):
    table = meadow([[0.3, 0.1], [0.1, 0.3]], individuals=60)
    later = table.index % 3 == 0
    table.loc[later, "seeds"] *= 2
    labels = np.random.default_rng(0).choice(["east", "west"], len(table))
    blank, named = (
        " ".join(isocline.fit(BH, read(table.assign(side=np.where(later, x, labels)))).warnings)
        for x in ("", "north")
    )
    assert "'side'" in named and "'side'" not in blank


@pytest.mark.parametrize("per_individual", [True, False])
def test_plots_within_treatments_are_not_taken_for_a_difference(
    per_individual, meadow, tmp_path, capsys
):
    """The treatment does nothing, but the wet plots happen to be the richer."""
    table = meadow([[0.3, 0.1], [0.1, 0.3]], individuals=120, noise=0.05)
    if not per_individual:
        sown = np.tile([2, 4, 8, 16, 32.0], 48)
        harvest = 9 * sown / (1 + 0.1 * sown) * np.random.default_rng(0).lognormal(0, 0.05, 240)
        table = pd.DataFrame({"initial_A": sown, "final_A": harvest})
    plots = table.index % 6
    table["seeds" if per_individual else "final_A"] *= np.exp([-0.5, 0.3, -0.2, 0.5, -0.3, 0.4])[
        plots
    ]
    table = table.assign(
        water=np.where(plots < 3, "dry", "wet"), bed=np.array(list("uvwxyz"))[plots]
    )
    table.to_csv(path := tmp_path / "beds.csv", index=False)
    words = ["fit", str(path), "--by=water", f"--model={BH}", "--error=log", "--resamples=0"]
    for more, verdict in [
        ([], "cannot tell whether the"),
        (["--block=bed"], "no clear difference"),
    ]:
        assert main(words + more) == 0
        assert verdict in capsys.readouterr().out


def test_a_column_with_blanks_is_allowed_for_among_the_others():
    """Its p is 0.007, which is small enough only if no other column was tried."""
    sides, zeros = np.array(["east", "west"] * 10 + [""]), np.zeros(21, dtype=int)
    departures = np.r_[np.tile([1, 1, -1, -1], 5) + 1.43 * (sides[:20] == "east"), 0]
    assert 0.005 < ttest_ind(departures[0:20:2], departures[1:20:2]).pvalue < 0.01
    alone, among = (
        list(column_warnings(columns, departures, zeros, np.arange(21)))
        for columns in ({"side": sides}, {"side": sides, "other": np.array(list("xyz" * 7))})
    )
    assert len(alone) == 1 and not among
