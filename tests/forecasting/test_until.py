"""Following the fitted cultures on, against the equations that made them."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import isocline
from isocline.cli import main


def cultures(last, capacity=lambda _: 1.0):
    """B drives out A, slowly."""
    random, rows = np.random.default_rng(0), []

    def growth(time, n):
        return 0.8 * n * (1 - (n + [1.1, 0.85] * n[::-1]) / (1000 * capacity(time)))

    for place, start in enumerate([(20, 0), (0, 20), (20, 20)] * 2):
        path = solve_ivp(growth, (0, last), start, t_eval=np.arange(last + 1), rtol=1e-8)
        for own in np.flatnonzero(start):
            counts = random.poisson(path.y[own])
            rows += [
                (f"c{place}", *x)
                for x in zip(path.t, "AB"[own] * len(counts), counts, path.y[own], strict=True)
            ]
    return pd.DataFrame(rows, columns=["culture", "time", "species", "count", "true"])


def until(table, last):
    return isocline.read(table[table["time"] <= last].drop(columns="true"))


@pytest.mark.parametrize("noise", [None, "counts"])
def test_the_future_is_covered_and_beats_no_change(noise):
    whole = cultures(60)
    found = isocline.predict(
        isocline.fit("lotka-volterra", until(whole, 20), noise=noise), until=60
    )
    table = found.table.merge(whole)
    assert sorted(set(table["time"])) == list(range(21, 61))
    assert table["count"].between(table["low"], table["high"]).mean() > 0.9
    latest = table.merge(whole.query("time == 20"), on=["culture", "species"])["count_y"]
    assert (
        np.abs(table["predicted"] - table["true"]).mean()
        < np.abs(latest - table["true"]).mean() / 2
    )
    fates = found.survival.set_index(["culture", "species"])["probability"]
    assert fates["c2", "A"] < 0.5 < 0.95 < fates["c2", "B"]
    assert found.backtest.model < found.backtest.no_change


def test_a_model_that_forecasts_badly_gives_way_to_the_trend():
    whole = cultures(36, capacity=lambda time: np.exp(-0.1 * max(time - 14, 0)))
    fits = isocline.compare("lotka-volterra", until(whole, 30))
    end = isocline.predict(fits, until=36).table.merge(whole).query("time == 36 and species == 'B'")
    assert (end["predicted"] < 2.2 * end["true"]).all() and fits.verdict().standing != "sure"


def test_the_command_and_its_refusals(tmp_path, capsys):
    path = tmp_path / "pair.csv"
    until(cultures(12), 12).to_frame().to_csv(path, index=False)
    command = ["predict", str(path), "--model", "lotka-volterra", "--resamples", "100"]
    assert not main([*command, "--until", "30.5", "--json"])
    record = json.loads(capsys.readouterr().out)
    assert max(row["time"] for row in record["predictions"]) == 30.5 and record["score"] is None
    assert len(record["survival"]) == 8 and record["backtest"]["since"] == 7
    for more, words in (
        (["--until", "5"], "counted until 12"),
        ([], "--on, or these with --until"),
    ):
        assert main([*command, *more]) and words in capsys.readouterr().err
    with pytest.raises(isocline.InputError, match="needs counts over time"):
        isocline.predict(isocline.fit("theta", isocline.load_study().experiment), until=3)
