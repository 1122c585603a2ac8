import json
import subprocess
import sys
from pathlib import Path

import pytest

import isocline
from isocline.cli import main
from isocline.models import CATALOGUE
from isocline.output.formatting import number

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture
def run(capsys):
    def command(*arguments):
        status = main([str(each) for each in arguments])
        return status, *capsys.readouterr()

    return command


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def assert_kept(old, new, place=""):
    """Everything in an old result is still there, with the same meaning."""
    if isinstance(old, dict):
        for key in old:
            assert key in new, f"{place}.{key} is gone"
            assert_kept(old[key], new[key], f"{place}.{key}")
    elif isinstance(old, list) and not place.endswith(("warnings", "notes")):
        assert len(new) == len(old), place
        for index, pair in enumerate(zip(old, new, strict=True)):
            assert_kept(*pair, f"{place}[{index}]")
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=1e-4, abs=1e-9), place
    else:
        assert type(new) is type(old), place


def test_fit_gives_the_documented_result(run):
    status, out, _ = run("fit", "--model", "ayala-1", "--model", "theta", "--json")
    result = strict(out)
    best = result["fits"][0]
    assert (status, result["format"], result["design"], result["cultures"]) == (
        0,
        1,
        "response",
        19,
    )
    assert (best["model"], best["converged"], best["outcome"]) == ("theta", True, "coexistence")
    assert best["objective"] == pytest.approx(6.6136, abs=5e-5)
    assert best["equilibria"][0]["densities"] == pytest.approx(
        {"willistoni": 604.8, "pseudoobscura": 443.4}, abs=0.06
    )
    r = best["parameters"]["pseudoobscura"]["r"]
    assert (r["interval"]["high"], r["interval"]["open"]) == (None, ["high"])


def test_a_result_of_format_1_is_still_given_whole(run):
    stored = strict((FIXTURES / "result-format-1.json").read_text(encoding="utf-8"))
    result = strict(run("fit", "--model", "theta", "--json")[1])
    # The verdict is now the posterior's. The bootstrap's probabilities stay with the fit.
    assert_kept(stored.pop("outcome_probabilities"), result["fits"][0]["outcome_probabilities"])
    assert result["outcome_probabilities"]["coexistence"] > 0.9
    assert_kept(stored, result)


def test_a_study_file_of_format_1_is_still_fitted(run):
    status, out, _ = run(
        "fit", FIXTURES / "study-format-1" / "study.toml", "--json", "--resamples", 0
    )
    result = strict(out)
    fitted = [fit for part in [result, *result["groups"].values()] for fit in part.get("fits", [])]
    assert status == 0
    assert len({fit["model"] for fit in fitted}) > 1


def test_check_gives_the_keys_before_fits(run):
    path = isocline.example("response.csv")
    checked = strict(run("check", path, "--json")[1])
    fitted = strict(run("fit", path, "--json", "--model", "ricker", "--resamples", 0)[1])
    assert "fits" not in checked
    assert (
        (checked["species"], checked["cultures"])
        == (fitted["species"], fitted["cultures"])
        == (["clover", "grass"], 72)
    )
    assert "interval" not in fitted["fits"][0]["parameters"]["clover"]["a"]


def test_groups_are_fitted_apart_and_compared(run):
    result = strict(run("fit", isocline.example("groups.toml"), "--json", "--resamples", 200)[1])
    assert result["fits"] == []
    assert [group["fits"][0]["outcome"] for group in result["groups"].values()] == [
        "coexistence",
        "clover wins",
    ]
    verdicts = {
        (row["species"], row["quantity"]): row["verdict"]
        for row in result["comparison"]["differences"]
    }
    assert (verdicts["grass", "lambda"], verdicts["grass", "a"]) == ("differs", "cannot tell")


def test_a_formula_in_a_study_file_gets_everything(run, tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(
        'models = ["theta"]\n[[formula]]\nname = "mine"\ngrowth = "g*(1 - (N/C)^q) - c*M"\n'
    )
    fits = {fit["model"]: fit for fit in strict(run("fit", study, "--json")[1])["fits"]}
    for key in ("equilibria", "outcome_probabilities", "objective"):
        assert_kept(fits["theta"][key], fits["mine"][key])


def test_the_terminal_shows_ranking_intervals_and_warnings(run):
    out = run("fit", "--model", "theta", "--details")[1]
    assert all(words in out for words in ("0.954", "open", "(stable)", "ridge", "coexistence: 9"))


def test_models_lists_both_names(run):
    assert "theta, ayala-7" in run("models")[1]
    listed = [each["name"] for each in strict(run("models", "--json")[1])["models"]]
    assert listed == [*(each.name for each in CATALOGUE), "monod"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["fit", "nothing.csv"], "nothing.csv"),
        (["fit", "--model", "thetta"], "Did you mean 'theta'"),
        (["fit", "--lag"], "--lag does not apply"),
        (["fit", "--species", "a,b"], "Name that file"),
        (["fit", "--error", "negative-binomial"], "single counts"),
        (["fit", "--resamples", "5"], "40 or more"),
        (["report", "--model", "thetta"], "Did you mean"),
        (["report", "--lag"], "--lag does not apply"),
        (["report", "--resamples", "5"], "40 or more"),
        (["fit", isocline.example("response.csv"), "--weights", "se"], "standard errors"),
        (["fit", isocline.example("response.csv"), "--where", "initial_grass=5"], "too few"),
    ],
)
def test_bad_input_exits_with_2_and_a_remedy(run, arguments, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, out, err = run(*arguments)
    assert (status, out) == (2, "")
    assert words in err
    assert not list(tmp_path.iterdir())


def test_a_series_fit_loads_no_slow_library():
    code = (
        "import sys, isocline; from isocline.cli import main;"
        "main(['fit', str(isocline.example('series.csv')), '--model', 'ayala-1', '--json']);"
        "slow = ('matplotlib', 'statsmodels', 'scipy.stats');"
        "sys.exit(str([name for name in slow if name in sys.modules]))"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
        == "[]\n"
    )


def test_a_model_with_no_support_gets_fewer_draws_unless_they_are_asked_for(capsys):
    def draws(*more):
        assert main(["fit", "--json", "--model", "theta,logarithmic", *more]) == 0
        fits = json.loads(capsys.readouterr().out)["fits"]
        return {each["name"]: each["bootstrap"]["resamples"] for each in fits}

    assert draws() == {"theta": 1000, "logarithmic": 150}
    assert draws("--resamples", "300") == {"theta": 300, "logarithmic": 300}


def test_the_bare_command_gives_its_help(capsys):
    with pytest.raises(SystemExit, match="0"):
        main([])
    assert "fit and compare models" in capsys.readouterr().out


def test_help_leaves_out_what_a_command_does_not_use(capsys, run):
    for command, shown in (("fit", False), ("predict", True)):
        with pytest.raises(SystemExit, match="0"):
            main([command, "--help"])
        assert ("follows the fitted" in capsys.readouterr().out) == shown
    assert run("check", isocline.example("series.csv"), "--until", 40, "--details")[0] == 0


def test_check_suggests_an_error_model_for_whole_counts(run, tmp_path):
    counts, weights = tmp_path / "counts.csv", tmp_path / "weights.csv"
    counts.write_text("initial,final\n2,30\n4,51\n8,70\n")
    weights.write_text("initial,final\n2,30.5\n4,51\n8,70\n")
    assert "--error negative-binomial" in run("check", counts)[1]
    assert "negative-binomial" not in run("check", counts, "--error", "log")[1]
    assert "negative-binomial" not in run("check", weights)[1]


def test_a_heading_promises_no_intervals_when_the_refits_failed(run, case):
    options = "--model", "interaction", "--noise", "counts", "--resamples", 60
    status, out, _ = run("fit", case("outbreaks.csv"), *options)
    estimates = out.partition("no intervals")[2].split("\n\n")[0]
    assert status == 0 and "alpha" in estimates and " to " not in estimates


def test_a_leading_fit_with_less_support_than_others_is_explained(run):
    assert "%, but a lower AICc." in " ".join(run("fit")[1].split())


def test_millions_get_no_more_digits_than_the_numbers_beside_them():
    assert [number(x, 3) for x in (1146.2, 7356306, 4.9e7)] == ["1146", "7.36e+06", "4.9e+07"]
