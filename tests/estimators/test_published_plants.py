"""Other people's data, against values that were calculated independently."""

import pytest

import isocline

OPTIONS = "--model beverton-holt --error log --interactions competitive --shrink none --resamples 0"


def test_van_dyke(shared, fitted):
    seeds, bank = (shared / "data" / f"vandyke2022_{name}.csv" for name in ("seeds", "seed_bank"))
    banked, plain = (
        fitted(seeds, "--by", "treat", *OPTIONS.split(), *more)["groups"]
        for more in (["--seed-bank", bank], [])
    )
    (wet,) = banked["W"]["fits"]
    fecundity = {name: each["lambda"]["estimate"] for name, each in wet["parameters"].items()}
    assert fecundity == pytest.approx(
        {"ACWR": 2189, "FEMI": 2089, "HOMU": 732.9, "PLER": 627.2, "SACO": 1013, "URLI": 88.19},
        rel=5e-4,
    )
    assert wet["objective_by_species"]["ACWR"] == pytest.approx(164.40, abs=0.005)
    (pair,) = [each for each in wet["pairs"] if each["species"] == ["ACWR", "PLER"]]
    assert 1 - pair["niche_overlap"]["estimate"] == pytest.approx(0.367, abs=5e-4)
    assert pair["fitness_ratio"]["estimate"] == pytest.approx(0.557, abs=5e-4)
    assert pair["outcome"] == "PLER wins"
    with_bank, without = (
        [pair["outcome"] for group in each.values() for pair in group["fits"][0]["pairs"]]
        for each in (banked, plain)
    )
    assert sum(a != b for a, b in zip(with_bank, without, strict=True)) == 9


def test_cxr(shared, fitted):
    (fit,) = fitted(shared / "data" / "cxr_neighbours.csv", *OPTIONS.split())["fits"]
    expected = {"LEMA": (148.4, 60.205), "BEMA": (74.02, 113.719), "HOMA": (21.24, 81.865)}
    for name, (fecundity, squares) in expected.items():
        assert fit["parameters"][name]["lambda"]["estimate"] == pytest.approx(fecundity, rel=5e-4)
        assert fit["objective_by_species"][name] == pytest.approx(squares, abs=1e-3)
    entries = [entry for each in fit["parameters"].values() for entry in each.values()]
    assert sum(entry.get("meetings") == 0 for entry in entries) == 83


def test_shrinkage_predicts_held_out_plants_of_cxr_better(shared):
    fit = isocline.fit("beverton-holt", isocline.read(shared / "data" / "cxr_neighbours.csv"))
    errors = fit.structures()["held-out error"]
    assert errors["pairwise, shrunk"] < errors["pairwise"]


@pytest.mark.slow
def test_salinity_is_tested_though_facilitation_nears_a_pole(shared):
    data = isocline.read(shared / "data" / "cxr_neighbours.csv", covariate="salinity")
    tests = isocline.fitting.Gradients(isocline.compare("hassell", data)).tests()
    assert tests["p"].notna().all() and tests["p"].iloc[0] < 0.001


def test_with_blocks_barleys_draws_follow_the_ridge_as_its_profile_does(shared):
    data = isocline.read(
        shared / "data" / "streibig_barley_sinapis.txt", final_unit="g", initial="bseeds,sseeds",
        final="bdwt,sdwt", block="block",
    )  # fmt: skip
    fit = isocline.fit("hassell", data, weights="fitted")
    drawn = fit.bootstrap().intervals().loc["bseeds", "b"]
    assert drawn["low"] == pytest.approx(fit.profile("bseeds", "b").low, rel=0.25)


def test_shrinkage_does_not_decide_between_van_dykes_models(shared):
    dry = isocline.read(shared / "data" / "vandyke2022_seeds.csv", where="treat=D")
    shrunk, free = (isocline.fit("hassell", dry, shrink=each) for each in ("auto", "none"))
    assert abs(shrunk.aicc - free.aicc) < 10
    assert shrunk.aicc < isocline.fit("beverton-holt", dry).aicc - 20
