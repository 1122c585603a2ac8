"""The paper's regressions, and the procedure for errors that we infer."""

from dataclasses import replace

import numpy as np
import pytest
from statsmodels.regression.linear_model import WLS

from isocline.replication import drosophila, sources
from isocline.replication.regressions import EXPONENTS, optima, points_implied, regress


@pytest.mark.parametrize("model", range(1, 12))
def test_each_regression_is_the_model_that_the_library_fits(fits, flies, model):
    fit = fits[f"ayala-{model}"]
    for own, name in enumerate(fit.species):
        exponent = fit.parameters["estimate"].get((name, EXPONENTS.get(model)), np.nan)
        assert regress(model, flies, own, exponent).r2 == pytest.approx(fit.r2[name], abs=1e-8)


def test_t_values_are_those_of_statsmodels_when_the_points_are_counted_rightly(flies):
    own, rival = flies.initial.T
    design = np.column_stack([own, own**2, own * rival, own**3])
    theirs = WLS(flies.final[:, 0] - own, design, 1 / (flies.n * flies.se**2)[:, 0]).fit()
    np.testing.assert_allclose(regress(5, flies, 0).t_values(19), abs(theirs.tvalues), rtol=1e-6)


@pytest.mark.parametrize(
    ("model", "lowest"), [(1, [4.56, 5.56]), (3, [8.04, 9.49]), (5, [7.53, 7.37])]
)
def test_the_lowest_t_values_match_an_independent_calculation(fits, model, lowest):
    t = drosophila.errors_as_in_1973(fits[f"ayala-{model}"])["t"]
    assert t.groupby("species", sort=False).min().round(2).tolist() == lowest


@pytest.mark.parametrize("points", [19, 32])
def test_a_printed_table_gives_away_the_points_that_it_counted(flies, monkeypatch, points):
    table = sources.published("ayala1973_table9").query("model in (1, 5)")
    fitted = [regress(r.model, flies, flies.species.index(r.species)) for r in table.itertuples()]
    table = table.assign(
        r2=[round(each.r2, 3) for each in fitted],
        lowest_t=[round(each.t_values(points).iloc[-1], 2) for each in fitted],
    )
    monkeypatch.setattr(sources, "published", lambda _: table)
    least, most = points_implied().agg({"least": "max", "most": "min"})
    assert points - 1 < least <= points <= most < points + 1


def test_the_exponent_gets_no_error(fits):
    errors = drosophila.errors_as_in_1973(fits["theta"])["se"]
    assert errors.xs("theta", level="parameter").isna().all()
    assert errors.xs("K", level="parameter").round().tolist() == [129, 44]


def test_the_scan_can_find_two_optima(flies):
    noise = np.random.default_rng(0).lognormal(0, 0.3, (10, *flies.final.shape))
    assert optima(8, flies, 0) == 1
    assert max(optima(8, replace(flies, final=flies.initial * each), 0) for each in noise) > 1
