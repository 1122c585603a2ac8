"""The computed sentences must be true of data unlike the flies'."""

import numpy as np
import pytest
from markdown_it import MarkdownIt
from matplotlib import pyplot
from matplotlib.text import Text

import isocline
from isocline import figures
from isocline.fitting import smooth
from isocline.notebook import narrate, tabulate


@pytest.mark.parametrize(
    ("alphas", "said", "unsaid"),
    [
        ((0.5, 0.5), "predicts coexistence", "win"),
        ((0.5, 1.5), "a win for *a*", "equilibrium is"),
        ((1.5, 0.5), "a win for *b*", "coexistence"),
        ((1.4, 1.4), "founder control", "equilibrium is"),
    ],
)
def test_the_outcome_is_worded_from_the_fit(contest, alphas, said, unsaid):
    fit = isocline.fit("lotka-volterra", isocline.read(contest(alphas, noise=0.01)))
    text = narrate.prediction(fit.bootstrap(100))
    assert said in text
    assert unsaid not in text
    assert ("No model has a stable" in narrate.equilibria([fit])) == (alphas != (0.5, 0.5))


def test_doubt_is_admitted(contest):
    fits = isocline.compare(
        ["ayala-1", "ayala-3", "ricker"], isocline.read(contest((1, 1), noise=0.2))
    )
    assert "cannot tell" in narrate.ranking(fits)
    assert "do not settle" in narrate.outcome_probabilities(
        fits.outcome_probabilities(100), ("a", "b")
    )


def test_no_fit_is_a_finding_with_its_reason(contest):
    fits = isocline.compare(None, isocline.read(contest((1, 1)).query("initial_a == initial_b")))
    assert narrate.ranking(fits).startswith("**No model could be fitted.**")
    assert "never vary independently" in narrate.method(fits)


def test_open_and_unknown_ends_are_named():
    ends = [(1, np.inf), (-np.inf, np.inf), (np.nan, 2), (np.nan, np.nan)]
    assert [narrate.interval(*each) for each in ends] == [
        "1 to open",
        "open at both ends",
        "unknown to 2",
        "none",
    ]


@pytest.fixture(scope="module")
def awkward(contest):
    names = ["<b>$x_{1$|'é", '=1+1 *[a](b) "\\frac"']
    data = isocline.read(
        contest((0.5, 1.5), noise=0.02),
        initial="initial_a,initial_b",
        final="final_a,final_b",
        names=names,
    )
    return isocline.compare(["lotka-volterra", "theta"], data)


def test_names_stay_text_in_sentences(awkward):
    bootstrap = awkward.best.bootstrap(100)
    texts = [
        narrate.design(awkward.best.experiment),
        narrate.answer(awkward, awkward.outcome_probabilities(100), bootstrap.intervals()),
        narrate.estimates(bootstrap),
        narrate.prediction(bootstrap),
        narrate.adequacy(awkward.best),
        narrate.critical_lags(awkward.best),
    ]
    for text in texts:
        page = MarkdownIt().render(text)
        assert "&lt;b&gt;" in page
        assert "<b>" not in page
        assert "<a " not in page


@pytest.mark.parametrize(
    "draw",
    [
        lambda fits: figures.growth_against_density(fits.best.experiment),
        lambda fits: figures.smoothed_isoclines(smooth(fits.best.experiment), fits.best.experiment),
        lambda fits: figures.fitted(fits.best),
        lambda fits: figures.isocline_gallery(fits),
        lambda fits: figures.outcome_bars(fits.outcome_probabilities(100), fits.best.species),
    ],
)
def test_names_stay_text_in_figures(awkward, draw):
    figure = draw(awkward)
    figure.canvas.draw()
    assert any(r"<b>\$x_{1\$|'é" in text.get_text() for text in figure.findobj(Text))
    pyplot.close(figure)


def test_the_drawn_isoclines_are_the_models(contest):
    fit = isocline.fit("lotka-volterra", isocline.read(contest((0.5, 0.25))))
    figure = figures.phase_plane(fit.community, zones=False)
    first, second = (each.get_paths()[0].vertices for each in figure.axes[0].collections)
    np.testing.assert_allclose(first @ [1, 0.5], 80, rtol=1e-6)
    np.testing.assert_allclose(second @ [0.25, 1], 80, rtol=1e-6)
    pyplot.close(figure)


def test_the_drawn_region_holds_95_per_cent_of_the_equilibria(fits):
    bootstrap = fits["theta"].bootstrap()
    figure = figures.isocline_bands(bootstrap)
    ax, points = figure.axes[0], bootstrap.ensemble.equilibrium
    points = points[np.isfinite(points).all(axis=1)]
    unit = ax.patches[0].get_patch_transform().inverted().transform(points)
    assert (np.hypot(*unit.T) <= 1).mean() == pytest.approx(0.95, abs=0.002)
    pyplot.close(figure)


def test_the_drawn_vectors_are_the_data(flies):
    figure = figures.vectors(flies)
    arrows = figure.axes[0].collections[0]
    drawn = np.c_[arrows.X, arrows.Y, arrows.X + arrows.U, arrows.Y + arrows.V]
    assert sorted(drawn.tolist()) == sorted(np.c_[flies.initial, flies.final].tolist())
    pyplot.close(figure)


def test_a_model_without_an_equilibrium_keeps_its_row(awkward):
    assert tabulate.equilibria([awkward["lotka-volterra"]])["", "stability"].tolist() == [
        "no equilibrium"
    ]
