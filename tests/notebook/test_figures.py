"""Figures must stay legible on data unlike the flies'."""

import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import isocline
from isocline import figures
from isocline.figures.style import plain
from isocline.replication import drosophila

COLUMNS = {"initial": "initial_a,initial_b", "final": "final_a,final_b"}


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


def test_names_in_any_script_are_drawn_without_boxes(contest):
    data = isocline.read(contest((0.5, 0.5)), names=["草履虫", "纤毛虫"], **COLUMNS)
    figure = figures.vectors(data)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        figure.canvas.draw()
    assert figure.axes[0].get_xlabel() != figure.axes[0].get_ylabel()


@pytest.mark.parametrize("length", [30, 60, 300])
def test_long_names_that_differ_at_the_end_keep_different_labels(length):
    first, second = (plain("Paramecium " * (length // 10) + strain, 30) for strain in "AB")
    assert first != second
    assert first.count("\n") < 3


def test_runs_end_soon_after_they_settle_and_unlike_abundances_get_a_log_axis(contest):
    table = contest((0.5, 0.5))
    for scale, axis in ((1, "linear"), (50, "log")):
        scaled = table.assign(initial_a=scale * table.initial_a, final_a=scale * table.final_a)
        fit = isocline.fit("lotka-volterra", isocline.read(scaled))
        path = fit.community.simulate([5 * scale, 5], np.arange(2000))
        course = figures.runs(fit, [path]).axes[1]
        assert course.get_yscale() == axis
        assert 15 < course.get_xlim()[1] < 50


def test_each_outcome_is_drawn_against_its_own_fitted_value(fits, flies):
    drawn = figures.fitted(fits["theta"]).axes[0].collections[0].get_offsets()
    expected = np.c_[fits["theta"].predict(flies.initial)[:, 0], flies.final[:, 0]]
    np.testing.assert_allclose(drawn, expected)


def test_the_pairs_below_the_line_are_those_whose_product_exceeds_one():
    bars = drosophila.pairs_figure().axes[0].containers
    below = [sum(each.lines[0].get_xydata()[0]) < 1 for each in bars]
    assert below == (drosophila.pair_coefficients()["product"] > 1).tolist()


def test_of_many_cultures_the_monocultures_are_among_those_drawn():
    series = isocline.read(isocline.example("community.csv"))
    series = series.select(np.argsort([-each.present.sum() for each in series.cultures]))
    fit = isocline.fit("lotka-volterra", series)
    sizes = {each.name: each.present.sum() for each in series.cultures}
    drawn = [sizes[ax.get_title("left") or ax.get_title()] for ax in figures.fitted(fit, 40).axes]
    assert len(series) > len(drawn) == 12
    assert drawn.count(1) == len(series.species) and max(drawn) == max(sizes.values())


def test_exponential_growth_is_drawn_at_its_own_rate():
    times = np.array([0, 1, 3, 7.0])
    series = isocline.read(pd.DataFrame({"time": times, "A": 2 * np.exp(0.45 * times)}))
    points = figures.growth_against_density(series).axes[0].collections[0].get_offsets()
    np.testing.assert_allclose(points[:, 1], 0.45)
