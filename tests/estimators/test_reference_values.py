"""Against an independent calculation on the same tables."""

import numpy as np
import pytest

import isocline
from isocline.fitting import share
from isocline.replication.sources import all_vectors

R2 = {
    "willistoni": [.8801, .8030, .9256, .8964, .9604, .8808, .9301, .9649, .8846, .9663, .9670],
    "pseudoobscura": [.8478, .8294, .9207, .9246, .9482, .8774, .9542, .9609, .9147, .9517, .9523],
}  # fmt: skip
# Carrying capacities, and the equilibria below 5000 flies.
PREDICTIONS = {
    1: ([1256, 780], [[205, 684]]),
    2: ([13776, 10333], [[232, 488]]),
    3: ([1327, 792], [[538, 513]]),
    4: ([1381, 971], [[385, 579]]),
    5: ([1325, 719], [[707, 437]]),
    6: ([1293, 913], []),
    7: ([1327, 781], [[605, 443]]),
    9: ([2058, 1480], [[289, 601], [547, 419], [1902, 8]]),
    10: ([1271, 771], [[780, 402], [4202, 4726]]),
}


@pytest.mark.parametrize("species", R2)
def test_explained_variance(fits, species):
    ours = [fits[f"ayala-{number}"].r2[species] for number in range(1, 12)]
    assert ours == pytest.approx(R2[species], abs=5e-5)


@pytest.mark.parametrize("number", PREDICTIONS)
def test_capacities_and_equilibria(fits, number):
    community, (capacities, equilibria) = fits[f"ayala-{number}"].community, PREDICTIONS[number]
    assert [round(each) for each in community.carrying_capacities().values()] == capacities
    found = [[round(x) for x in each.densities.values()] for each in community.equilibria()]
    assert [point for point in found if max(point) < 5000] == equilibria


def test_the_theta_model(fits):
    fit = fits["theta"]
    assert fit.parameters["estimate"].tolist() == pytest.approx(
        [1.5345, 1326.8, 0.3337, 0.6900, 4.4256, 781.0, 0.1213, 0.08566], rel=4e-4
    )
    assert fit.parameters["se"].tolist() == pytest.approx(
        [0.768, 109.4, 0.181, 0.310, 3.478, 42.4, 0.0989, 0.0658], rel=3e-3
    )
    assert [part.objective for part in fit.parts] == pytest.approx([3.64996, 2.96364], abs=5e-6)
    assert fit.equilibria()[0].eigenvalues == pytest.approx((-0.1208, -0.7742), abs=5e-5)
    correlation = fit.covariance / np.outer(fit.parameters["se"], fit.parameters["se"])
    assert round(correlation.iloc[0, 2], 2) == -0.95
    assert round(correlation.iloc[4, 6], 3) == -0.994


def test_profiles_of_theta_and_the_open_end_of_r(fits):
    fit = fits["theta"]
    ends = [
        end for name in fit.species for p in [fit.profile(name, "theta")] for end in (p.low, p.high)
    ]
    assert ends == pytest.approx([0.005, 0.723, -0.071, 0.346], abs=5e-4)
    assert fit.profile("pseudoobscura", "r").high == np.inf


def test_f_tests_and_aicc(fits):
    tests = fits.nested_tests().query("simpler == 'lotka-volterra' and fuller == 'theta'")
    assert [f"{p:.2g}" for p in tests["p"]] == ["0.0051", "2.9e-05"]
    gaps = [
        a.aicc - b.aicc for a, b in zip(fits["theta"].parts, fits["ayala-5"].parts, strict=True)
    ]
    assert gaps == pytest.approx([10.8, -2.3], abs=0.05)


def test_all_32_points():
    fits = isocline.compare(["ayala-1", "ayala-2", "ayala-3", "ayala-5", "ayala-7"], all_vectors())
    assert [part.observations for part in fits.best.parts] == [28, 26]
    ours = [value for number in (1, 5, 7) for value in fits[f"ayala-{number}"].r2.values()]
    assert ours == pytest.approx([0.801, 0.796, 0.910, 0.916, 0.905, 0.929], abs=5.1e-4)
    assert list(fits.failures) == ["logarithmic"]
    assert "competitor is absent" in fits.failures["logarithmic"]


def test_schoener(flies):
    fit = isocline.fit("schoener", flies, weights="none")
    assert fit.parameters.xs("I", level=1)["estimate"].tolist() == pytest.approx(
        [118.1, 77.0], abs=0.05
    )
    assert fit.parameters.xs("C", level=1)["t"].tolist() == pytest.approx([-0.55, -2.37], abs=0.005)
    assert list(fit.r2.values()) == pytest.approx([0.9167, 0.9764], abs=5e-5)
    family = [isocline.model("schoener-power").fix(F=power) for power in (0.3, 0.5, 0.7)]
    ours = [isocline.fit(model, flies).r2["willistoni"] for model in family]
    assert ours == pytest.approx([0.9136, 0.9083, 0.9035], abs=5e-5)


def test_a_shared_input_is_the_precision_weighted_mean(flies):
    fit = isocline.fit("schoener", flies)
    inputs, shared = fit.parameters.xs("I", level=1), share(fit, "I")
    weights = inputs["se"] ** -2
    assert shared.estimate == pytest.approx(np.average(inputs["estimate"], weights=weights))
    assert shared.se == pytest.approx(weights.sum() ** -0.5)
    assert pytest.approx(np.ptp(inputs["estimate"]) ** 2 / (1 / weights).sum()) == shared.F


def test_terrys_flies(shared):
    data = isocline.read(
        shared / "data" / "terry2021_drosophila_long.csv",
        focal="FocalSpecies", competitor="OtherSp",
        initial="FocalSpeciesStartDens,OtherSpeciesStartDens", final="ObsCount_Pairs",
        species="PAL,PAN", where="Parasitism=Safe",
    )  # fmt: skip
    fit = isocline.fit("beverton-holt", data)
    assert fit.parameters.loc["PAL", "estimate"].tolist() == pytest.approx(
        [7.744, 0.1184, 0.01528], rel=5e-4
    )
    assert [part.objective for part in fit.parts] == pytest.approx([3148.14, 1994.79], abs=0.005)
    assert round(fit.parameters.loc[("PAN", "a"), "estimate"], 3) == -0.025
    assert np.isnan(fit.community.carrying_capacities()["PAN"])
    assert any(warning.startswith("PAN shows no self-limitation") for warning in fit.warnings)
    fits = isocline.compare(None, data)
    # That fit balances some cultures on a knife edge.
    assert fits.best.name != "quadratic-self (integrated)"
    assert fits.support["quadratic-self (integrated)"] < 0.05
