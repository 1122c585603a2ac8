"""Gause's and Nicholson's series, which are kept outside the repository."""

from pathlib import Path

import pytest

import isocline

FOLDER = Path(__file__).parents[3] / "shared" / "data"
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="../shared/data is not there")


def fitted(name, *, error=None, lag=False, seed=0, **options):
    series = isocline.read(FOLDER / name, **options)
    return isocline.fit("lotka-volterra", series, error=error, lag=lag, seed=seed)


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize(
    ("name", "where", "best"),
    [
        ("gause_1934_science_f02_03.csv", "Treatment=Mixture", 0.78162),
        ("gause_1934_book_app_t03.csv", "Treatment=Mixture", 0.89962),
        ("gause_1934_book_f32.csv", None, 3.1346),
    ],
)
def test_the_best_known_objective(name, where, best, seed):
    fit = fitted(name, error="scaled", where=where, seed=seed)
    assert fit.objective == pytest.approx(best, rel=1e-3)
    assert not any("not identifiable" in warning for warning in fit.warnings)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_figure_22_is_not_identifiable(seed):
    fit = fitted("gause_1934_book_f22.csv", error="scaled", where="Treatment=Mixture", seed=seed)
    assert fit.objective <= 0.6443
    assert any("not identifiable" in warning for warning in fit.warnings)


def capacities(fit):
    return fit.bootstrap().intervals().xs("carrying capacity", level="quantity")


def test_the_joint_fit_levels_off_where_the_monocultures_do():
    fit = fitted("gause_1934_book_app_t03.csv", culture="Treatment", alone="Treatment=Monoculture")
    rows = fit.residuals()
    assert rows["culture"].nunique() == 3
    late = rows[rows["culture"].str.contains("Mono") & (rows["time"] > 12)]
    for name, row in capacities(fit).iterrows():
        plateau = late.loc[late["species"] == name, "observed"].mean()
        assert 0.7 * plateau < row["low"] < plateau < row["high"] < 1.3 * plateau


def test_yeast():
    columns = {
        "first": {"S": "Saccharomyces"},
        "second": {"Z": "Schixosachararomyces"},
        "mixed": {"S": "Saccharomyces mixed", "Z": "Schixosacharomyces mixed"},
    }
    fit = fitted("gause1932_yeast_exp1.csv", columns=columns)
    ends = capacities(fit)
    assert (ends["low"] < [12.9, 5.8]).all() and (ends["high"] > [12.9, 5.8]).all()
    fit = fitted("gause1932_yeast_exp1.csv", columns=columns, error="sqrt")
    assert fit.community.carrying_capacities() == pytest.approx({"S": 12.9, "Z": 5.8}, rel=0.08)
    assert min(fit.r2.values()) > 0.9


def test_the_blowflies_lag_is_where_growth_and_density_are_most_opposed():
    fit = fitted("nicholson_blowflies_pomp.csv", lag=True, where=["set=4", "day<=360"])
    lag = fit.details()["lag"]
    assert 10 <= fit.lag <= 12 and lag["no_lag"]["p"] < 0.001 and lag["explains_cycles"]
    assert lag["observed_period"] == pytest.approx(38.1, abs=1)


def test_a_runaway_fit_does_not_lead_the_blowflies_comparison():
    flies = isocline.read(FOLDER / "nicholson_blowflies_pomp.csv", where=["set=4", "day<=360"])
    best = isocline.compare(None, flies, lag=True).best
    assert 7 <= best.lag <= 16 and best.details()["lag"]["explains_cycles"]


def test_blowflies_change_in_their_second_year():
    fit = fitted("nicholson_blowflies_pomp.csv", lag=True, where="set=4")
    assert any("change during the record" in warning for warning in fit.warnings)


def test_no_u_shaped_isocline_leads_for_paramecium():
    fits = isocline.compare(None, isocline.read(FOLDER / "gause_1934_science_f02_03.csv"))
    assert fits.support["quadratic-rival"] < 0.05 and fits.best.name != "quadratic-rival"
