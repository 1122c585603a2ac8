"""The terminal, the JSON, Python and the report's first page give one verdict, in every design."""

import json
import pickle
import re
import shlex
import warnings
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import isocline
from isocline import Caution
from isocline.cli import main
from isocline.cli.arguments import parser
from isocline.cli.studies import options_of
from isocline.judging.verdict import judge
from isocline.notebook import narrate
from isocline.output.wording import PLAIN, percent
from isocline.results.fit import Fit

FEW = " --resamples 200"
DESIGNS = {
    "response": "response.csv --model beverton-holt --model ricker --weights fitted",
    "series": "series.csv --model lotka-volterra --model theta",
    "transfers": "transfers.csv --transfer-every 24 --transfer-fraction 0.02 --model ayala-1",
    "wrong transfers": "transfers.csv --transfer-every 24 --transfer-fraction 0.2 --model ayala-1",
    "community": "community.csv",
    "neighbourhoods": "neighbourhoods.toml --model beverton-holt",
    "by pairs": "response.csv --interactions competitive",
    "shares": "shares.csv --shares",
    "covariate": "gradient.toml",
    "groups": "groups.toml",
    "groups by pairs": "groups.toml --interactions competitive",
    "no long run": "response.csv --final-unit g --model ricker",
}
HEADLINES = {
    "sure": "In the long run",
    "likely": "Most likely",
    "open": "The data cannot tell (which|whether|exactly)",
    "withheld": "The data cannot tell what happens|Only pairs can be judged",
}


def command(words):
    name, *options = shlex.split(words)
    return ["fit", str(isocline.example(name)), *options]


def printed(capsys, arguments):
    assert main(arguments) == 0
    return capsys.readouterr().out


def analysed(arguments):
    given = parser().parse_args(arguments)
    return isocline.analyse(isocline.load_study(given.data, **options_of(given)))


@pytest.mark.parametrize("design", DESIGNS)
def test_the_four_outputs_agree(design, capsys):
    arguments = command(DESIGNS[design] + FEW)
    results, screen = analysed(arguments), printed(capsys, arguments)
    record = json.loads(printed(capsys, [*arguments, "--json"]))
    texts = [" ".join(text.replace("*", "").split()) for text in (screen, narrate.verdict(results))]
    assert screen.count("\n") <= 50
    assert record["verdict"]["standing"] == results.verdict.standing
    for name, verdict in results.verdicts.items():
        own = record["groups"][name] if name else record
        assert own["verdict"] == {key: getattr(verdict, key) for key in own["verdict"]}
        assert [(c["code"], c["effect"]) for c in own["cautions"]] == [
            (c.code, c.effect) for c in verdict.cautions
        ]
        assert own["assumptions"] == list(verdict.assumptions)
        shares = {k: p for k, p in own.get("outcome_probabilities", {}).items() if p}
        assert shares == verdict.outcome_probabilities
        assert [p["verdict"] for p in own.get("pairs", [])] == [
            v.word for v in verdict.pairs.values()
        ]
        for text in texts:
            text = text.partition(f"{name}: ")[2] if name else text
            text = text if name else text.removeprefix(PLAIN.record(verdict)).lstrip()
            assert re.match(HEADLINES[verdict.standing], text)
            assert verdict.probability is None or percent(verdict.probability) in text


def test_a_withheld_verdict_leaves_no_number_anywhere(capsys):
    arguments = command(DESIGNS["wrong transfers"] + FEW)
    record, fits = (
        json.loads(printed(capsys, [*arguments, "--json"])),
        analysed(arguments).comparison,
    )
    assert record["verdict"] == {"outcome": None, "probability": None, "standing": "withheld"}
    assert "wrong-fraction" in [each["code"] for each in record["cautions"]]
    assert record["outcome_probabilities"]["undetermined"] == 1
    assert fits.outcome_probabilities(200).loc["average", "undetermined"] == 1
    assert fits.pairs(200)["verdict"].tolist() == ["cannot tell"]


def test_a_community_fitted_by_pairs_has_a_verdict_of_its_own(meadow):
    """The first species feels the others a tenth as much as they feel it, so it alone is left."""
    effects = [[0.2, 0.02, 0.02], [0.8, 0.2, 0.2], [0.8, 0.2, 0.2]]
    plants = isocline.read(meadow(effects, 80, 0.1), fitness="seeds")
    verdict = isocline.compare("beverton-holt", plants).verdict(200)
    assert (verdict.outcome, verdict.standing) == ("sp0 wins", "sure")
    assert verdict.persistence["persists"].round(1).tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    "words",
    [
        *(f"shares.csv --shares {option}" for option in (
            "--lag", "--lag-phase", "--error log", "--noise counts", "--weights fitted",
            "--step both", "--interactions competitive", "--model theta",
        )),
        "series.csv --interactions competitive",
        "response.csv --noise both",
        "neighbourhoods.toml --lag",
    ],
)  # fmt: skip
def test_an_option_that_cannot_be_honoured_is_refused(words, capsys):
    assert main(command(words)) == 2
    assert re.findall("--[a-z-]+", words)[-1] in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "said"),
    [({}, True), ({"weights": "fitted", "step": "both"}, False), ({"weights": "none"}, True)],
)
def test_naming_models_says_which_defaults_it_changes(options, said):
    pots = isocline.read(isocline.example("response.csv"))
    notes = isocline.compare("lotka-volterra", pots, **options).notes(0)
    assert ("named-defaults" in [each.code for each in notes]) == said


@pytest.mark.parametrize("name", ["theta", "ayala-7", "monod"])
def test_a_formula_may_not_take_the_name_of_a_built_in_model(name, tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(f'[[formula]]\nname = "{name}"\ngrowth = "r - a*N - b*M"\n')
    with pytest.raises(isocline.InputError, match="name of a built-in model"):
        isocline.models_for(isocline.load_study(study))


def test_a_model_that_breaks_down_stops_no_other(flies, monkeypatch):
    usual = Fit.fitted

    def fitted(model, *others):
        if model.name == "theta":
            raise np.linalg.LinAlgError("Eigenvalues did not converge")
        return usual(model, *others)

    monkeypatch.setattr(Fit, "fitted", fitted)
    fits = isocline.compare(["theta", "lotka-volterra"], flies)
    assert (fits.best.name, list(fits.failures)) == ("lotka-volterra", ["theta"])


@pytest.mark.parametrize(
    "words",
    [
        "crash_logistic.csv",
        "sterile.csv --focal focal --competitor competitor --initial own,other --final offspring",
    ],
)
def test_hard_files_give_neither_a_crash_nor_a_warning(words, case, capsys):
    name, *options = words.split()
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        assert main(["fit", str(case(name)), *options, "--details", "--resamples=100"]) == 0
    assert capsys.readouterr().err == ""


def test_a_caution_of_the_reading_reaches_the_verdict(contest):
    pots = isocline.read(contest((0.5, 0.25), noise=0.01))
    found = [
        isocline.compare("beverton-holt", replace(pots, notes=(Caution("?", "x", effect),)))
        for effect in ("note", "doubt", "withhold")
    ]
    assert [each.verdict(200).standing for each in found] == ["sure", "likely", "withheld"]


@given(
    st.lists(st.floats(0.001, 1), min_size=1, max_size=4),
    st.lists(st.sampled_from(["note", "doubt", "withhold"]), max_size=3),
    st.text(),
)
def test_only_a_cautions_effect_counts_and_never_its_words(sizes, effects, text):
    shares = {f"outcome {k}": size / sum(sizes) for k, size in enumerate(sizes)}
    order = ["withheld", "open", "likely", "sure"]
    plain, worded, bare = (
        judge("ab", shares, cautions).standing
        for cautions in (
            [Caution(f"{k}", "x", effect) for k, effect in enumerate(effects)],
            [Caution(text, "x", effect) for effect in effects],
            [],
        )
    )
    assert plain == worded and order.index(plain) <= order.index(bare)
    assert (plain == "withheld") == ("withhold" in effects)


def test_a_caution_survives_pickling():
    caution = pickle.loads(pickle.dumps(Caution("Text.", "code", "doubt", ["a"])))
    assert (caution, caution.code, caution.effect, caution.species) == (
        "Text.",
        "code",
        "doubt",
        ("a",),
    )


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("result", "Fit"),
        ("pairwise.result", "PairwiseFit"),
        ("shares", "ShareFit"),
        ("fitters", "fit"),
    ],
)
def test_a_released_class_is_found_where_it_was_defined(path, name):
    assert getattr(import_module(f"isocline.fitting.{path}"), name) is getattr(
        isocline.fitting, name
    )
