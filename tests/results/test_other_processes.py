"""Results are plain data: they pickle, and work in a process that has compiled nothing."""

import pickle
import subprocess
import sys

import joblib
import pytest

import isocline

LV = "lotka-volterra"
CASES = {
    "difference": ("response.csv", {}),
    "integrated": ("response.csv", {"step": "integrated"}),
    "trajectories": ("series.csv", {"noise": "counts"}),
    "filter": ("series.csv", {}),
    "lag": ("lagged.csv", {"lag": True}),
}
USE = """
def use(fits, bootstrap):
    fit = fits.best
    drawn = fit.bootstrap(50, seed=1).intervals().to_numpy(), bootstrap.intervals().to_numpy()
    seen = fit.residuals()["fitted"].sum(), fit.prediction_error(), fit.warnings
    return repr((fits.table().to_dict(), *drawn, *seen))
"""
exec(USE)


def results(name):
    file, method = CASES[name]
    fits = isocline.compare(LV, isocline.read(isocline.example(file)), **method)
    return fits, fits.best.bootstrap(50)


def test_results_work_in_a_new_process(tmp_path):
    made = [results(name) for name in CASES]
    expected = [use(*each) for each in made]  # noqa: F821
    (tmp_path / "results").write_bytes(pickle.dumps(made))
    code = (
        USE + "import pickle, sys\nprint([use(*x) for x in pickle.load(open(sys.argv[1], 'rb'))])"
    )
    command = [sys.executable, "-c", code, tmp_path / "results"]
    assert subprocess.check_output(command, text=True).strip() == repr(expected)


@pytest.mark.parametrize("noise", ["counts", "both"])
def test_a_series_fit_comes_back_from_a_worker(noise):
    series = isocline.read(isocline.example("series.csv"))
    (theirs,) = joblib.Parallel(2)([joblib.delayed(isocline.fit)(LV, series, noise=noise)])
    ours = isocline.fit(LV, series, noise=noise)
    name = series.cultures[0].name
    assert theirs.curves()[name].densities == pytest.approx(ours.curves()[name].densities)
