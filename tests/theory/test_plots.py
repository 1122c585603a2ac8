"""The data behind the figures, which nbval cannot see, and the explorer."""

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

from isocline import Community
from isocline.replication import textbook
from isocline.theory import Resources, explorer, feasible_shares, plots, random_competitors
from isocline.theory.chance import win_shares

matplotlib.use("Agg")
DEFAULTS = {name: start for name, (start, *_) in plots._SLIDERS.items()}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def title(ax):
    return ax.get_title(loc="left")


@pytest.mark.parametrize(
    ("moved", "outcome"),
    [
        ({}, "coexistence"),
        ({"alpha": 0, "beta": 0}, "coexistence"),
        ({"alpha": 2.5, "K1": 20, "K2": 200}, "species 2 wins"),
        ({"alpha": 2.5, "beta": 2.5, "r1": 2, "r2": 0.2}, "founder control"),
        ({"alpha": 1, "beta": 1}, "neutral"),
        ({"alpha": 1, "beta": 1, "removal": 0.1}, "species 1 wins"),
        ({"r1": 0.2, "r2": 0.2, "removal": 0.5}, "extinction"),
        ({"r2": 0.5, "removal": 0.5}, "species 1 wins"),
    ],
)
def test_the_explorer_draws_and_names_the_outcome(moved, outcome):
    (ax,) = plots.draw(**DEFAULTS | moved).axes
    assert title(ax) == outcome
    assert any(line.get_linestyle() == "--" for line in ax.lines) == (outcome == "founder control")


def test_moving_a_slider_redraws(monkeypatch):
    shown = []
    monkeypatch.setattr("IPython.display.display", shown.append)
    widget = explorer()
    controls = {each.description: each for each in widget.children[:-1]}
    assert {name: each.value for name, each in controls.items()} == DEFAULTS
    controls["alpha"].value = 2
    assert title(shown[-1].axes[0]) == "species 2 wins"


def test_the_map_of_wins_has_the_first_species_along_x():
    flour = textbook.pair("Flour beetles")
    shares = win_shares(flour, [2, 40], cultures=20, seed=1)
    (mesh,) = plots.win_map(flour, shares).axes[1].collections
    assert mesh.get_array()[0, 1] == shares.loc[40, 2] > 0.9


@pytest.mark.parametrize(
    ("needs", "uses", "expected"),
    [
        ([[1, 3], [3, 1]], [[1, 2], [2, 1]], "a stable crossing"),
        ([[1, 3], [3, 1]], [[2, 1], [1, 2]], "an unstable crossing"),
        ([[1, 1], [3, 2]], [[2, 1], [1, 2]], "isoclines that do not cross"),
    ],
)
def test_a_supply_map_names_its_crossing(needs, uses, expected):
    (ax,) = plots.supply_maps({Resources(needs, uses): {(4, 9): "A wins"}}).axes
    assert title(ax) == expected
    assert ax.lines[-1].get_xydata().tolist() == [[4, 9]]


def test_the_stable_region_passes_through_the_critical_eigenvalue():
    guild = random_competitors(3, 0.2, seed=1)
    figure = plots.community_stability(feasible_shares([2, 3], [0.2], seed=1), guild)
    (region,), (points,) = figure.axes[1].patches, figure.axes[1].lines
    assert region.get_xy()[:, 0].min() == pytest.approx(points.get_xdata().min())


def test_a_settled_population_gets_no_regression_line():
    path = Community.of("lotka-volterra", {"N": {"r": 1, "K": 1}}).simulate([0.5], np.arange(200))
    assert [len(ax.lines) for ax in plots.growth_against_density(path, 1).axes] == [1, 1]
